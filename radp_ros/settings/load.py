"""From parameter values to checked settings. The definitions alone say which keys exist."""

import dataclasses
import difflib
import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from radp_ros.description import read_description
from radp_ros.errors import InputError
from radp_ros.settings import Joint, Settings, parameter_file
from radp_ros.settings.arm_defaults import with_description
from radp_ros.settings.consistency import check_consistency
from radp_ros.settings.parameter import Parameter, parameters_of
from radp_ros.settings.simulation import SimSettings
from radp_ros.settings.trajectory import JointConstraints
from radp_ros.settings.values import checked
from radp_ros.text import listed, quoted

__all__ = ["definitions", "load_settings", "read_values", "settings_from", "simulation_from"]

MAX_JOINTS = 32
_ROS_OWN = ("use_sim_time", "start_type_description_service", "qos_overrides")
_Section = TypeVar("_Section")


def sections() -> dict[str, Any]:
    """Return the dataclasses that `Settings` holds beside the joints, by field name."""
    return {
        field.name: field.default_factory
        for field in dataclasses.fields(Settings)
        if dataclasses.is_dataclass(field.default_factory)
    }


def definitions(names: Sequence[str], *, simulation: bool = False) -> dict[str, Parameter]:
    """Return every parameter but `joints` by its full key; the `sim.*` ones on request."""
    listing = {f"{name}.{p.key}": p for name in names for p in parameters_of(Joint).values()}
    for p in parameters_of(JointConstraints).values():
        listing.update({f"constraints.{name}.{p.key}": p for name in names})
    for section in (*sections().values(), *([SimSettings] if simulation else [])):
        listing.update({p.key: p for p in parameters_of(section).values()})
    return listing


def read_values(path: str | Path, *selection: Any, **options: Any) -> dict[str, Any]:
    """Return a parameter file's values by dotted key, with the files that it names made absolute.

    The other arguments are those of `parameter_file.read_values`.
    """
    values = parameter_file.read_values(path, *selection, **options)
    for key in ("description_file", "scene.srdf_file", "sim.model"):
        if (name := values.get(key)) and isinstance(name, str) and "://" not in name:
            beside = str(Path(path).absolute().parent / os.path.expanduser(name))
            # A model may also be one of ours, and one in the working folder goes first.
            if key != "sim.model" or (os.path.isfile(beside) and not os.path.isfile(name)):
                values[key] = beside
    return values


def load_settings(path: str | Path, *selection: Any, **options: Any) -> Settings:
    """Return the settings in a ROS parameter file, or raise `InputError`."""
    values = read_values(path, *selection, **options)
    try:
        return settings_from(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def settings_from(values: Mapping[str, Any]) -> Settings:
    """Return checked settings from values by dotted key. None counts as not set."""
    names = joint_names(values)
    known = definitions(names, simulation=True)
    _check_keys(values, names, known)
    settings = Settings((), **{field: _build(part, values) for field, part in sections().items()})
    missing = [key for key, p in known.items() if p.required and values.get(key) is None]
    if missing and not settings.described:
        raise InputError(
            f"{listed(missing, 11)} must be set. `radp init` writes a complete configuration."
        )
    constraints = {name: _build(JointConstraints, values, f"constraints.{name}.") for name in names}
    settings = dataclasses.replace(
        settings,
        joints=tuple(_joint(name, values) for name in names),
        trajectory=dataclasses.replace(settings.trajectory, joints=constraints),
    )
    check_consistency(settings)
    if settings.arm.description_file:
        return with_description(settings, read_description(settings.arm.description_file))
    return settings


def simulation_from(values: Mapping[str, Any]) -> SimSettings:
    """Return the simulated plant's settings, from the `sim.*` keys."""
    ours = {key: value for key, value in values.items() if key.startswith("sim.")}
    _check_keys(ours, (), {p.key: p for p in parameters_of(SimSettings).values()})
    return _build(SimSettings, values)


def joint_names(values: Mapping[str, Any]) -> tuple[str, ...]:
    """Return the names under `joints`."""
    given = values.get("joints")
    if not given:
        near = difflib.get_close_matches("joints", list(values), 1, 0.8)
        typo = f", not {quoted(near[0])}" if near and near != ["joints"] else ""
        raise InputError(f"The joints' names must be listed as in `joints: [elbow]`{typo}.")
    names = tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(isinstance(name, str) and name.strip() and name.isprintable() for name in names):
        raise InputError(f"`joints` must be a list of names, not {quoted(given)}.")
    if len(names) > MAX_JOINTS:
        raise InputError(f"`joints` lists {len(names)} joints, and the limit is {MAX_JOINTS}.")
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"`joints` lists {quoted(name)} twice. Remove one.")
    return names


def _joint(name: str, values: Mapping[str, Any]) -> Joint:
    derived = tuple(
        field
        for field, definition in parameters_of(Joint).items()
        if definition.required and values.get(f"{name}.{definition.key}") is None
    )
    unknown = dict.fromkeys(derived, math.nan)
    return _build(Joint, values, f"{name}.", name=name, derived=derived, **unknown)


def _build(
    section: type[_Section], values: Mapping[str, Any], prefix: str = "", **fields: Any
) -> _Section:
    for field, definition in parameters_of(section).items():
        key = prefix + definition.key
        if values.get(key) is not None:
            fields[field] = checked(key, definition, values[key])
    return section(**fields)


def _check_keys(
    values: Mapping[str, Any], names: Sequence[str], known: Mapping[str, Parameter]
) -> None:
    for key, value in values.items():
        if key in known or key == "joints" or key.partition(".")[0] in _ROS_OWN:
            continue
        below = [other[len(key) + 1 :] for other in known if other.startswith(key + ".")]
        if below and value is not None:
            raise InputError(
                f"{quoted(key)} is a group of parameters, not a value. It has {listed(below, 12)}."
            )
        if not below:
            raise InputError(f"There is no parameter {quoted(key)}. {_advice(key, names, known)}")


def _advice(key: str, names: Sequence[str], known: Mapping[str, Parameter]) -> str:
    last = key.rpartition(".")[2]
    if last[:1].isdigit():
        return "If that is half of a number, write a decimal point and not a comma."
    if ":" in last:
        return "Put a space after the colon."
    if not any(key.startswith(f"{name}.") for name in names):
        for definition in parameters_of(Joint).values():
            owner = key.removesuffix(f".{definition.key}")
            if owner not in (key, "sim") and definition.required and names:
                return f"{quoted(owner)} is not among the `joints`, which are {listed(names)}."
    # A right name at the wrong depth is nearer than any that is merely spelt alike.
    parts = set(key.lower().split("."))
    moved = [
        other
        for other in known
        if other.endswith(f".{last}") or other == last
        if parts <= (theirs := set(other.lower().split("."))) or theirs <= parts
    ]
    nearest = difflib.get_close_matches(key.lower(), moved or [*known, "joints"], 1, 0.0)
    return f"Did you mean {quoted(nearest[0], 120)}?"
