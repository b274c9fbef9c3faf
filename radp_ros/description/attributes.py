"""The numbers and frames in a URDF's attributes."""

import math
import warnings
from xml.etree.ElementTree import Element

from radp_ros.description.robot import Origin, Vector
from radp_ros.errors import InputError
from radp_ros.text import quoted

LARGEST = 1e30  # Of a length, mass or inertia, so that products of them stay finite.


def numbers(
    element: Element | None, attribute: str, count: int, endless: bool = False
) -> tuple[float, ...] | None:
    """Return an attribute's `count` numbers, or None if it is absent. `endless` allows `inf`."""
    if element is None or (text := element.get(attribute)) is None:
        return None
    try:
        values = tuple(map(float, text.split(maxsplit=count)))
    except ValueError:
        values = ()
    if len(values) == count and all(abs(v) <= (math.inf if endless else LARGEST) for v in values):
        return values
    wanted = "a number" if count == 1 else f"{count} numbers, parted by spaces,"
    raise InputError(
        f"has {attribute}={quoted(text)} in its `{element.tag}`. "
        f"Write {wanted} with a decimal point."
    )


def number(element: Element | None, attribute: str, default: float, endless: bool = False) -> float:
    return (numbers(element, attribute, 1, endless) or (default,))[0]


def vector(element: Element | None, attribute: str, default: Vector = (0.0, 0.0, 0.0)) -> Vector:
    x, y, z = numbers(element, attribute, 3) or default
    return x, y, z


def origin(parent: Element) -> Origin:
    """Return the frame in `parent`'s `origin`. URDF 1.1 may give its rotation as a quaternion."""
    element = parent.find("origin")
    quaternion = numbers(element, "quat_xyzw", 4)
    if quaternion is None or numbers(element, "rpy", 3) or not math.hypot(*quaternion) > 1e-9:
        return Origin(vector(element, "xyz"), vector(element, "rpy"))
    from scipy.spatial.transform import Rotation  # Slow to import, and seldom needed.

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # At gimbal lock, any one of the answers will do.
        roll, pitch, yaw = Rotation.from_quat(quaternion).as_euler("xyz").tolist()
    return Origin(vector(element, "xyz"), (roll, pitch, yaw))
