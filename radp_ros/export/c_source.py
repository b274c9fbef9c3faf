"""Values as C source."""

import re
import textwrap
from collections.abc import Iterable

import numpy as np

_ENDLESS = 1e29  # stands for a limit that is not there; the header takes 1e30 for no number


def literal(value: object) -> str:
    """Return a number or a text as it is written in C, and a sequence as its initialiser."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, str):
        return _string(value)
    if isinstance(value, int):
        return str(int(value))
    if isinstance(value, float):
        return repr(min(max(value, -_ENDLESS), _ENDLESS))
    assert isinstance(value, Iterable)
    return f"{{{', '.join(map(literal, value))}}}"


def rows(values: Iterable[object]) -> str:
    """Return the inside of an array's initialiser, with each element on lines of its own."""
    return ",\n".join(_wrapped(literal(value)) for value in values)


def definition(kind: str, name: str, value: object) -> str:
    """Return the definition of a constant array or struct."""
    return f"static const {kind} {name} = {{\n{_wrapped(literal(value)[1:-1])}\n}};\n"


def _wrapped(text: str) -> str:
    margin = " " * 4
    return textwrap.fill(
        text,
        98,
        initial_indent=margin,
        subsequent_indent=margin,
        break_on_hyphens=False,
        break_long_words=False,
    )


def _string(text: str) -> str:
    """Octal escapes leave no quote, trigraph, comment mark or place to break the line."""
    codes = text.encode("utf-8", "replace")[:1000]
    plain = (chr(c) if re.match(rb"[\w-]", bytes([c])) else f"\\{c:03o}" for c in codes)
    return f'"{"".join(plain)}"'
