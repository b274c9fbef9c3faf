"""What a node says about itself on `/diagnostics`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

OK, WARN, ERROR = 0, 1, 2


@dataclass(frozen=True)
class Health:
    level: int
    message: str
    values: Mapping[str, Any] = field(default_factory=dict)


def sentence(text: str) -> str:
    """Return a clause as a sentence."""
    return text[:1].upper() + text[1:] + ("." if text and text[-1] not in ".?!" else "")


def as_text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.4g}"
    if isinstance(value, str) or not hasattr(value, "__iter__"):
        return str(value)
    return ", ".join(map(as_text, value))
