"""Frozen dataclasses to and from JSON. What is read is untrusted, so every value is checked."""

import dataclasses
import functools
import json
import math
import types
import typing
from typing import Any, TypeVar

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.settings.parameter import Parameter

_LARGEST = 1e30  # Products of a few stored values stay finite.
Document = TypeVar("Document")
_KEYS = {
    "points": "places",
    "domain": "ground",
    "metrics": "figures",
    "rows_follow_model": "rows_follow_balance",
}
"""The stored key of each field that is not stored under its own name. Keys never change, so a
field that is renamed gets a line here."""


def _fields(kind: Any) -> dict[str, dataclasses.Field[Any]]:
    """Return a dataclass's fields by their stored keys."""
    return {_KEYS.get(field.name, field.name): field for field in dataclasses.fields(kind)}


def encode(value: Any) -> Any:
    """Return `value` as what `json.dumps` takes."""
    if dataclasses.is_dataclass(value):
        return {key: encode(getattr(value, field.name)) for key, field in _fields(value).items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return [encode(item) for item in value] if isinstance(value, tuple) else value


def parse(text: str, what: str, most_characters: int) -> dict[str, Any]:
    """Return the JSON object in `text`."""
    if len(text) > most_characters:
        raise InputError(f"{what} has {len(text)} characters; the limit is {most_characters}.")
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{what} is not valid JSON ({error}).") from None
    if not isinstance(document, dict):
        raise InputError(f"{what} is not a JSON object.")
    return document


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    document: dict[str, Any] = {}
    for key, value in pairs:
        if key in document:
            raise ValueError(f"the key {key[:40]!r} appears twice")
        document[key] = value
    return document


@functools.cache
def _hints(kind: type) -> dict[str, Any]:
    return typing.get_type_hints(kind)


def decode(kind: type[Document], document: Any, where: str) -> Document:
    """Return the dataclass `kind` that `document` describes. `where` names it in errors."""
    if not isinstance(document, dict):
        raise InputError(f"{where} must be an object.")
    fields = _fields(kind)
    if unknown := sorted(document.keys() - fields.keys()):
        raise InputError(f"{where} has the unknown key {unknown[0][:40]!r}.")
    hints, values = _hints(typing.cast(Any, kind)), {}
    for key, field in fields.items():
        if key in document:
            value = values[field.name] = _value(hints[field.name], document[key], f"{where}.{key}")
            if "parameter" in field.metadata and value is not None:
                _check_range(field.metadata["parameter"], value, f"{where}.{key}")
        elif field.default is dataclasses.MISSING:
            raise InputError(f"{where} lacks {key!r}.")
    return kind(**values)


def _value(hint: Any, value: Any, where: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        return None if value is None else _value(arguments[0], value, where)
    if dataclasses.is_dataclass(hint):
        return decode(typing.cast(type, hint), value, where)
    if origin is tuple:
        if not isinstance(value, list):
            raise InputError(f"{where} must be a list.")
        return tuple(_value(arguments[0], item, f"{where}[{k}]") for k, item in enumerate(value))
    if hint is float:
        if type(value) not in (int, float) or not abs(value) < _LARGEST:
            raise InputError(f"{where} must be a finite number.")
        return float(value)
    if hint is int and type(value) is float and value.is_integer():
        return int(value)
    if hint in (int, str, bool):
        if type(value) is not hint:
            raise InputError(f"{where} must be of type {hint.__name__}.")
        return value
    return _array(value, where, whole=where.endswith(".exponents"))


def _array(value: Any, where: str, whole: bool) -> Any:
    rows = value if isinstance(value, list) and value and type(value[0]) is list else [value]
    regular = all(type(row) is list and len(row) == len(rows[0]) for row in rows)
    if regular and all(
        type(item) in (int, float) and abs(item) < _LARGEST for row in rows for item in row
    ):
        whole = whole and all(item % 1 == 0 and abs(item) < 2**31 for row in rows for item in row)
        return np.array(value, dtype=int if whole else float)
    raise InputError(f"{where} must be a list or table of finite numbers.")


def _check_range(rule: Parameter, value: Any, where: str) -> None:
    if rule.choices:
        fits = value in rule.choices
    else:
        low = -math.inf if rule.minimum is None else rule.minimum
        high = math.inf if rule.maximum is None else rule.maximum
        fits = low <= value <= high and (value > 0 or not rule.positive)
    if not fits:
        raise InputError(f"{where} is outside the range of the parameter {rule.key}.")


def require(holds: object, where: str, wanted: str) -> None:
    if not holds:
        raise InputError(f"{where} must have {wanted}.")


def check_shape(array: Array | None, shape: tuple[int, ...], where: str) -> None:
    require(array is not None and array.shape == shape, where, f"the shape {shape}")
