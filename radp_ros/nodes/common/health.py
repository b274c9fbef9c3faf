"""What a node says about itself on `/diagnostics`."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

OK, WARN, ERROR = 0, 1, 2


@dataclass(frozen=True)
class Health:
    level: int
    message: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def texts(self) -> Iterator[tuple[str, str]]:
        for key, value in self.values.items():
            yield key, _text(value)


def sentence(text: str) -> str:
    """Return a clause as a sentence."""
    return text[:1].upper() + text[1:] + ("." if text and text[-1] not in ".?!" else "")


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return str(value)
    return ", ".join(map(_text, value))
