"""The numbers that make up a rigid-body model. They are plain data, and need no Pinocchio."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.errors import InputError

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics

STANDARD_GRAVITY = (0.0, 0.0, -9.81)


def require_pinocchio() -> None:
    """Raise `InputError` unless Pinocchio is installed."""
    try:
        from pinocchio import rnea  # noqa: F401  Another package on PyPI has the same name.
    except ImportError:
        raise InputError(
            "An arm with a description needs Pinocchio. Install it with "
            "`pip install 'radp_ros[arm]'`, or as `pinocchio` through rosdep."
        ) from None


def displacement(axis: ArrayLike, prismatic: bool, position: float) -> Array:
    """Return the 4 × 4 placement of a joint's frame at `position` in its frame at 0."""
    placement = np.eye(4)
    if prismatic:
        placement[:3, 3] = np.multiply(axis, position)
    else:
        cross = np.cross(np.eye(3), np.asarray(axis))
        placement[:3, :3] += np.sin(position) * cross + (1 - np.cos(position)) * cross @ cross
    return placement


@dataclass(frozen=True, eq=False)
class Chain:
    """A tree of B one-axis joints, each after its parent. Body b is all that is fixed to joint b.

    Attributes:
        parents: Each joint's parent, or −1 for the base.
        prismatic: Whether the joint slides along its axis. The others turn about it.
        rotation, translation: The joint's frame at position 0 in its parent's: (B, 9), row by
            row, and (B, 3).
        axis: Unit vectors in the joints' own frames, (B, 3).
        driven: The index of each configured joint, in the order of `joints`.
        rest: The positions of the joints that are not driven, only measured; (B,).
    """

    names: tuple[str, ...]
    parents: tuple[int, ...]
    prismatic: tuple[bool, ...]
    rotation: Array
    translation: Array
    axis: Array
    driven: tuple[int, ...]
    rest: Array

    @cached_property
    def measured(self) -> tuple[int, ...]:
        """The index of each joint that is not driven."""
        return tuple(index for index in range(len(self.names)) if index not in self.driven)

    @cached_property
    def depths(self) -> tuple[int, ...]:
        """The number of driven joints between the base and each body."""
        depths: list[int] = []
        for index, parent in enumerate(self.parents):
            depths.append((depths[parent] if parent >= 0 else 0) + (index in self.driven))
        return tuple(depths)

    @cached_property
    def tip(self) -> int:
        """The body that holds a payload: that of the driven joint furthest from the base."""
        return max(reversed(self.driven), key=self.depths.__getitem__)

    def placement(self, index: int) -> Array:
        """Return a joint's frame at position 0 in its parent's, as a 4 × 4 matrix."""
        top = np.column_stack([self.rotation[index].reshape(3, 3), self.translation[index]])
        return np.vstack([top, [0.0, 0.0, 0.0, 1.0]])

    def resting_at(self, others: Mapping[str, float]) -> "Chain":
        """Return the chain with its measured joints at these positions."""
        rest = self.rest.copy()
        for index in self.measured:
            rest[index] = others.get(self.names[index], rest[index])
        return dataclasses.replace(self, rest=rest)


@dataclass(frozen=True, eq=False)
class Friction:
    """viscous·v + s·(coulomb + load·|τ| + stribeck·exp(−(v / stribeck_speed)²)), per joint.

    s = v / √(v² + smoothing²) is a smooth sign, and τ is the torque that the rigid bodies need.
    """

    viscous: Array
    coulomb: Array
    load: Array
    stribeck: Array
    stribeck_speed: Array
    smoothing: Array

    @property
    def shape(self) -> tuple[Array, Array]:
        """The two speeds, on which the torque does not depend linearly."""
        return self.stribeck_speed, self.smoothing

    def __call__(self, velocity: Array, load: Array) -> Array:
        dry = self.coulomb + self.load * np.abs(load)
        dry = dry + self.stribeck * np.exp(-np.square(velocity / self.stribeck_speed))
        return velocity * (self.viscous + dry / np.hypot(velocity, self.smoothing))


@dataclass(frozen=True, eq=False)
class RigidBody:
    """command = τ(q, v, a) − carried weight(q) + rotor·a + friction(v, τ) + offset.

    Attributes:
        inertias: Each body's m, m·c (3) and inertia about its joint's origin (xx, xy, yy, xz, yz,
            zz), in the joint's frame; (B, 10). With `gravity` they give τ.
        gravity: In the URDF's root frame, m/s².
        rotor: Inertia of each driven joint's motor, seen from the joint.
        carried: Where the driver carries the arm's weight, the m and m·c of each body that it
            reckons with; (B, 4). Else None.
    """

    chain: Chain
    inertias: Array
    gravity: Array
    rotor: Array
    friction: Friction
    offset: Array
    carried: Array | None = None

    @property
    def names(self) -> tuple[str, ...]:
        """The driven joints."""
        return tuple(self.chain.names[index] for index in self.chain.driven)

    @property
    def prismatic(self) -> tuple[bool, ...]:
        return tuple(self.chain.prismatic[index] for index in self.chain.driven)

    @cached_property
    def dynamics(self) -> "ArmDynamics":
        """An evaluator that all share. To set a payload or other joints, take `new_dynamics`."""
        return self.new_dynamics()

    def new_dynamics(self) -> "ArmDynamics":
        require_pinocchio()
        from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics

        return ArmDynamics(self)

    def __getstate__(self) -> dict[str, object]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
