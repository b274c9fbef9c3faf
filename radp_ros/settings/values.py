"""Turning what a user wrote into a parameter's type, within its range."""

import math
import numbers
import re
from collections.abc import Iterable
from typing import Any

from radp_ros.errors import InputError
from radp_ros.settings.parameter import Parameter
from radp_ros.text import quoted

_WORDS = {
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    **dict.fromkeys(("", "~", "null")),
    **{".nan": math.nan, ".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf},
}
_LARGEST = 1e15  # In any unit, so that squares and products of settings stay finite.


def scalar(text: str) -> Any:
    """Return what unquoted YAML text stands for. As in ROS, and unlike PyYAML, 1e3 is a number."""
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    number = text.replace("−", "-")
    if re.fullmatch(r"[-+]?0\d{2,}|[-+]?0[89]", number):
        return text  # ROS reads 010 as eight.
    if re.fullmatch(r"[-+]?\d{1,18}", number):
        return int(number)
    if re.fullmatch(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", number):
        return float(number)
    return text


def checked(key: str, definition: Parameter, value: Any) -> Any:
    """Return `value` as the parameter's type, or raise `InputError`."""
    if isinstance(value, str) and value.lower() in ("null", "~") and not definition.required:
        return definition.default  # ROS has no null, and hands these on as text.
    if definition.kind is tuple:
        many = isinstance(value, Iterable) and not isinstance(value, str)
        return tuple(_number(key, definition, item) for item in (value if many else [value]))
    if definition.kind is str:
        if isinstance(value, list):
            raise InputError(f"{quoted(key)} must be text, not a list.")
        result: Any = str(value)
        result = next((c for c in definition.choices if c.lower() == result.lower()), result)
    elif definition.kind is bool:
        result = scalar(value.strip()) if isinstance(value, str) else value
        if not isinstance(result, bool):
            raise InputError(f"{quoted(key)} must be true or false, not {quoted(value)}.")
    else:
        result = _number(key, definition, value)
    if definition.choices and result not in definition.choices:
        choices = ", ".join(f"`{choice}`" for choice in definition.choices)
        raise InputError(f"{quoted(key)} must be one of {choices}, not {quoted(value)}.")
    return result


def _number(key: str, definition: Parameter, value: Any) -> float:
    read = scalar(value.strip()) if isinstance(value, str) else value
    if isinstance(read, bool) or not isinstance(read, numbers.Real):
        unit = f" in {definition.unit}" if definition.unit else ""
        raise InputError(
            f"{quoted(key)} must be a plain number{unit}, not {quoted(value)}.{_hint(value)}"
        )
    number = float(read)
    whole = definition.kind is int
    if not math.isfinite(number):
        rule = "finite"
    elif whole and number != round(number):
        rule = "a whole number"
    elif definition.positive and number <= 0:
        rule = "above 0"
    elif definition.minimum is not None and number < definition.minimum:
        rule = f"at least {definition.minimum:g}"
    elif definition.maximum is not None and number > definition.maximum:
        rule = f"at most {definition.maximum:g}"
    elif not whole and abs(number) > _LARGEST:
        rule = f"within ±{_LARGEST:g}"
    elif definition.positive and number < 1 / _LARGEST:
        rule = f"at least {1 / _LARGEST:g}"
    else:
        return int(read) if whole else number  # type: ignore[call-overload]
    raise InputError(f"{quoted(key)} must be {rule}, but is {number:g}.")


def _hint(value: Any) -> str:
    if re.fullmatch(r"[-+]?\d+,\d+", str(value)):
        return " Write a decimal point, and no thousands separator."
    if re.fullmatch(r"[-+]?0\d+", str(value)):
        return " Drop the leading zero, which ROS takes for octal."
    return ""
