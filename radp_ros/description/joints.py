"""A URDF's `joint` elements."""

import math
from dataclasses import replace
from typing import cast, get_args
from xml.etree.ElementTree import Element

from radp_ros.description.attributes import number, origin, vector
from radp_ros.description.robot import ONE_AXIS, Joint, JointKind, Mimic, Note
from radp_ros.errors import InputError
from radp_ros.text import listed, quoted

_UNLIMITED = 1e6  # Converters write 1e16 or the like for "no limit".
_NARROWEST = 1e-9  # rad or m. Some converters lock a joint with a range like this.
_DEGREES = (4.1 * math.pi, 1080.0)  # More than two turns if in rad, at most three if in degrees.

Span = tuple[float, float]


def read_joint(element: Element, notes: list[Note]) -> Joint:
    """Return a joint, and add to `notes` what is odd about it."""
    name = element.get("name")
    if name is None:
        raise InputError("one of its joints has no name.")
    remarks: list[str] = []
    try:
        joint = _joint(name, element, remarks)
    except InputError as error:
        raise InputError(f"the joint {quoted(name)} {error}") from None
    notes += [Note("joint", name, f"The joint {quoted(name)} {text}") for text in remarks]
    return joint


def _joint(name: str, element: Element, remarks: list[str]) -> Joint:
    def named(tag: str, attribute: str) -> str:
        found = element.find(tag)
        return "" if found is None else found.get(attribute, "")

    def positive(attribute: str) -> float | None:
        value = number(element.find("limit"), attribute, 0.0, endless=True)
        return value if 0 < value < _UNLIMITED else None

    kind, kinds = element.get("type", ""), get_args(JointKind)
    if kind not in kinds:
        raise InputError(f"has the type {quoted(kind)}. Write one of {listed(kinds)}.")
    parent, child = named("parent", "link"), named("child", "link")
    joint = Joint(name, cast(JointKind, kind), parent, child, origin(element))
    if kind not in (*ONE_AXIS, "planar"):
        return joint
    x, y, z = vector(element.find("axis"), "xyz", joint.axis)
    length = math.hypot(x, y, z) or 1.0
    hard_span, span = _spans(element, remarks) if kind in ("revolute", "prismatic") else (None,) * 2
    if kind == "revolute" and span and _looks_like_degrees(span):
        remarks.append(
            f"has the limits {span[0]:g} to {span[1]:g}, which look like degrees. A URDF is in rad "
            f"and rad/s, and is read so. If they are degrees, write {math.radians(span[0]):.4g} "
            f"to {math.radians(span[1]):.4g}, and check its velocity too."
        )
    mimic, dynamics = element.find("mimic"), element.find("dynamics")
    factors = number(mimic, "multiplier", 1.0), number(mimic, "offset", 0.0)
    return replace(
        joint,
        axis=(x / length, y / length, z / length),
        span=span,
        hard_span=hard_span,
        velocity=positive("velocity"),
        effort=positive("effort"),
        damping=max(number(dynamics, "damping", 0.0), 0.0),
        friction=max(number(dynamics, "friction", 0.0), 0.0),
        mimic=None if mimic is None else Mimic(named("mimic", "joint"), *factors),
    )


def _spans(element: Element, remarks: list[str]) -> tuple[Span | None, Span | None]:
    """Return the hard limits, and those narrowed by the soft ones."""
    limit, safety = element.find("limit"), element.find("safety_controller")
    lower, upper = (number(limit, side, 0.0, endless=True) for side in ("lower", "upper"))
    soft_lower = number(safety, "soft_lower_limit", -math.inf, endless=True)
    soft_upper = number(safety, "soft_upper_limit", math.inf, endless=True)
    hard, narrowed = _bounded(lower, upper), (max(lower, soft_lower), min(upper, soft_upper))
    if lower >= upper - _NARROWEST:
        remarks.append(f"has no range: its limits are {lower:g} to {upper:g}. They are ignored.")
    elif narrowed[0] >= narrowed[1] - _NARROWEST:
        remarks.append(
            f"has the soft limits {soft_lower:g} to {soft_upper:g}, which leave it no range. "
            f"Its hard limits, {lower:g} to {upper:g}, are used."
        )
    return hard, _bounded(*narrowed) or hard


def _bounded(lower: float, upper: float) -> Span | None:
    return (lower, upper) if -_UNLIMITED < lower < upper - _NARROWEST < _UNLIMITED else None


def _looks_like_degrees(span: Span) -> bool:
    farthest = max(map(abs, span))
    turns = not farthest.is_integer() and abs(math.remainder(farthest, math.pi)) < 0.02
    return _DEGREES[0] < farthest <= _DEGREES[1] and not turns


def resolve_mimics(joints: dict[str, Joint], notes: list[Note]) -> dict[str, Joint]:
    """Point each mimic joint at the joint that leads it in the end, or fix it if none does."""
    done: dict[str, Joint] = {}
    for name in joints:
        chain: dict[str, Mimic] = {}
        while name in joints and name not in done and name not in chain:
            if (mimic := joints[name].mimic) is None:
                done[name] = joints[name]
            else:
                chain[name], name = mimic, mimic.joint
        for follower, mimic in reversed(chain.items()):
            leader = done.get(mimic.joint)
            if leader is None or leader.kind not in ONE_AXIS:
                text = f"mimics {quoted(mimic.joint)}, which nothing moves. It counts as fixed."
                notes.append(Note("joint", follower, f"The joint {quoted(follower)} {text}"))
                done[follower] = replace(joints[follower], kind="fixed", mimic=None)
                continue
            first = leader.mimic or Mimic(leader.name)
            offset = mimic.multiplier * first.offset + mimic.offset
            combined = Mimic(first.joint, mimic.multiplier * first.multiplier, offset)
            done[follower] = replace(joints[follower], mimic=combined)
    return {name: done[name] for name in joints}
