"""What the controller tells the watchdog, many times per timeout."""

import json
import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Heartbeat:
    """`commanding` is false while idle, and once a controller has ended in good order."""

    commanding: bool
    safe_effort: list[float]

    def dumps(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def loads(cls, text: str, limits: list[float]) -> "Heartbeat | None":
        """Return the heartbeat, with its torques inside `limits`; None if it is not for them."""
        try:
            fields = json.loads(text)
            pairs = [
                (float(value), limit)
                for value, limit in zip(fields["safe_effort"], limits, strict=True)
            ]
            commanding = fields["commanding"] is True
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return None
        if not all(math.isfinite(value) for value, _ in pairs):
            return None
        return cls(commanding, [min(max(value, -limit), limit) for value, limit in pairs])
