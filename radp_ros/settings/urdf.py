"""The limits of a URDF's joints."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from radp_ros.errors import InputError
from radp_ros.text import listed, quoted, read_text

MAX_BYTES = 16 * 2**20
_ROTARY = ("revolute", "continuous")
_UNLIMITED = 1e6  # Converters write 1e16 or the like for "no limit".
_XACRO = "Expand it first: `xacro robot.urdf.xacro > robot.urdf`."


@dataclass(frozen=True)
class Limits:
    """What is known of a joint, in SI units. None is not known."""

    name: str
    span: tuple[float, float] | None = None
    velocity: float | None = None
    effort: float | None = None


def read_limits(path: str | Path, names: Sequence[str] = ()) -> list[Limits]:
    """Return the limits of the joints `names`, or of each rotary joint that mimics no other."""
    text = read_text(path, MAX_BYTES, "URDF")
    try:
        joints = {joint.get("name", ""): joint for joint in _robot(text).findall("joint")}
        rotary = [
            name
            for name, joint in joints.items()
            if joint.get("type") in _ROTARY and joint.find("mimic") is None
        ]
        if not rotary:
            raise InputError("it has no revolute or continuous joint.")
        for name in names:
            if name not in rotary:
                raise InputError(
                    f"it has no driven rotary joint {quoted(name)}. It has {listed(rotary)}."
                )
        return [_limits(name, joints[name]) for name in names or rotary]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _robot(text: str) -> ElementTree.Element:
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which a URDF has no use for. Expand them.")
    try:
        robot = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML ({error}).") from None
    if any("xacro" in element.tag for element in robot.iter()):
        raise InputError(f"it is a xacro file. {_XACRO}")
    for element in robot.iter():
        element.tag = element.tag.rpartition("}")[2]
    if robot.tag != "robot":
        raise InputError(f"it is not a URDF: its root is {quoted(robot.tag)}, not `robot`.")
    return robot


def _limits(name: str, joint: ElementTree.Element) -> Limits:
    def number(tag: str, attribute: str, default: float) -> float:
        element = joint.find(tag)
        text = None if element is None else element.get(attribute)
        try:
            return default if text is None else float(text)
        except ValueError:
            fix = _XACRO if "$" in str(text) else "Write a number with a decimal point."
            raise InputError(f"{quoted(name)} has {attribute}={quoted(text)}. {fix}") from None

    def positive(attribute: str) -> float | None:
        value = number("limit", attribute, 0.0)
        return value if 0 < value < _UNLIMITED else None

    lower = max(
        number("limit", "lower", 0.0), number("safety_controller", "soft_lower_limit", -math.inf)
    )
    upper = min(
        number("limit", "upper", 0.0), number("safety_controller", "soft_upper_limit", math.inf)
    )
    bounded = joint.get("type") == "revolute" and -_UNLIMITED < lower < upper < _UNLIMITED
    span = (lower, upper) if bounded else None
    return Limits(name, span, positive("velocity"), positive("effort"))
