"""What a URDF says of a robot, in SI units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.text import listed, quoted

Vector = tuple[float, float, float]
JointKind = Literal["revolute", "continuous", "prismatic", "fixed", "floating", "planar"]
ONE_AXIS = ("revolute", "continuous", "prismatic")
_FINGER = 0.1  # m. The longest travel of a gripper's finger.


@dataclass(frozen=True)
class Origin:
    """A frame in its parent's: a shift, and roll, pitch and yaw about the parent's axes."""

    xyz: Vector = (0.0, 0.0, 0.0)
    rpy: Vector = (0.0, 0.0, 0.0)

    def rotation(self) -> Array:
        """Return the matrix whose columns are this frame's axes in its parent's."""
        (cr, cp, cy), (sr, sp, sy) = map(math.cos, self.rpy), map(math.sin, self.rpy)
        return np.array(
            [
                [cy * cp, cy * sp * sr - sy * cr, cy * sp * cr + sy * sr],
                [sy * cp, sy * sp * sr + cy * cr, sy * sp * cr - cy * sr],
                [-sp, cp * sr, cp * cr],
            ]
        )


@dataclass(frozen=True)
class Inertial:
    """A positive mass at `centre`, and its inertia about that point along the link's axes."""

    mass: float
    centre: Vector
    inertia: tuple[Vector, Vector, Vector]


@dataclass(frozen=True)
class Shape:
    """A collision shape in its link's frame.

    `size` is a box's three sides, a sphere's radius, the radius and length of a cylinder or a
    capsule, or a mesh's three scale factors. `filename` is a mesh's, as the URDF spells it.
    """

    kind: Literal["box", "sphere", "cylinder", "capsule", "mesh"]
    origin: Origin
    size: tuple[float, ...]
    filename: str = ""


@dataclass(frozen=True)
class Link:
    """A rigid body. `inertial` is None where the URDF gives it no mass."""

    name: str
    inertial: Inertial | None = None
    collisions: tuple[Shape, ...] = ()


@dataclass(frozen=True)
class Mimic:
    """The position is `multiplier` times that of `joint`, which mimics no other, plus `offset`."""

    joint: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Joint:
    """A joint. A limit is None where the URDF sets none.

    `span` is the range to use: `hard_span`, narrowed by the soft limits. `axis` has unit length,
    unless the URDF gives it none.
    """

    name: str
    kind: JointKind
    parent: str
    child: str
    origin: Origin = Origin()
    axis: Vector = (1.0, 0.0, 0.0)
    span: tuple[float, float] | None = None
    hard_span: tuple[float, float] | None = None
    velocity: float | None = None
    effort: float | None = None
    damping: float = 0.0
    friction: float = 0.0
    mimic: Mimic | None = None

    @property
    def drivable(self) -> bool:
        """Whether one motor could drive it: it has one axis and mimics no other joint."""
        return self.kind in ONE_AXIS and any(self.axis) and self.mimic is None


@dataclass(frozen=True)
class Note:
    """Something that was mended or looks wrong, about the robot or its part `name`."""

    about: Literal["robot", "joint", "link"]
    name: str
    text: str


@dataclass(frozen=True)
class Description:
    """A tree of links and joints, each listed after its parent.

    `text` is the URDF as it came, after any xacro. `source` names it in messages. `folder` is
    where its file is, if it came from one.
    """

    name: str
    links: tuple[Link, ...]
    joints: tuple[Joint, ...]
    text: str
    source: str = "the description"
    folder: Path | None = None
    remarks: tuple[Note, ...] = ()

    @property
    def root(self) -> str:
        """The name of the link that has no parent."""
        return self.links[0].name

    def link(self, name: str) -> Link:
        return {link.name: link for link in self.links}[name]

    def joint(self, name: str) -> Joint:
        return {joint.name: joint for joint in self.joints}[name]

    def driven(self, names: Sequence[str] = ()) -> tuple[Joint, ...]:
        """Return the joints `names`, or all that a motor could drive; or raise `InputError`."""
        found = {joint.name: joint for joint in self.joints if joint.drivable}
        if not found:
            raise InputError(f"{self.source} has no revolute, continuous or prismatic joint.")
        others = {joint.name: joint for joint in self.joints}
        for name in names:
            if name not in found:
                raise InputError(
                    f"{self.source} has no driven joint {quoted(name)}"
                    f"{_why_not(others.get(name))}. It has {listed(list(found))}."
                )
        return tuple(found[name] for name in names or found)

    def carried_by(self, names: Sequence[str]) -> tuple[Link, ...]:
        """Return the links that move with any of the joints `names`."""
        moving: set[str] = set()
        for joint in self.joints:
            if joint.name in names or joint.parent in moving:
                moving.add(joint.child)
        return tuple(link for link in self.links if link.name in moving)

    def has_masses(self, names: Sequence[str]) -> bool:
        """Return whether each of the joints `names` carries some mass."""
        return all(any(link.inertial for link in self.carried_by([name])) for name in names)

    def is_finger(self, joint: Joint) -> bool:
        """Return whether a joint looks like a gripper's: a short slide that carries no other."""
        if joint.kind != "prismatic" or not joint.span or joint.span[1] - joint.span[0] > _FINGER:
            return False
        carried = {link.name for link in self.carried_by([joint.name])}
        return not any(other.drivable and other.parent in carried for other in self.joints)

    def notes(self, names: Sequence[str]) -> list[str]:
        """Return what to tell a user who drives `names`: of them, and of the links they move."""
        links = {link.name for link in self.carried_by(names)}
        about = {"robot": {""}, "joint": set(names), "link": links}
        return [note.text for note in self.remarks if note.name in about[note.about]]


def _why_not(joint: Joint | None) -> str:
    if joint is None:
        return ""
    if joint.mimic and joint.kind in ONE_AXIS:
        return f": it mimics {quoted(joint.mimic.joint)}"
    return f": it is {joint.kind}" if any(joint.axis) else ": its axis is zero"
