"""An accepted policy: all that is needed to run it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings import Joint, column

MOST_POINTS = 32
"""Keeps a file of seven joints within the size that is read."""


@dataclass(frozen=True, eq=False)
class Policy:
    """A learned controller. Only `torque` is public.

    It answers request `serial` of `run`. A described arm has `arm` and no `points`. Otherwise the
    last of `points` is the active one.
    """

    run: str
    serial: int
    points: tuple[OperatingPoint, ...]
    arm: ArmLaw | None = None

    @property
    def point(self) -> OperatingPoint:
        return self.points[-1]

    @property
    def active(self) -> ArmLaw | OperatingPoint:
        """The law that `torque` runs. Both kinds have joints, source, target and metrics."""
        return self.arm or self.points[-1]

    @property
    def joints(self) -> tuple[Joint, ...]:
        return self.active.joints

    @cached_property
    def _limit(self) -> Array:
        return column(self.joints, "max_effort")

    def torque(
        self,
        position: ArrayLike,
        velocity: ArrayLike,
        robust: bool = True,
        effort: ArrayLike | None = None,
        reference: Sequence[ArrayLike] | None = None,
    ) -> Array:
        """Return the holding torque plus u_ro (û if not `robust`), inside the effort limit.

        Each argument and the result hold one value per joint, in rad, rad/s and N·m (m, m/s and N
        for a prismatic joint). With `reference` = (position, velocity, acceleration), the result
        is the learned torque for that motion, friction included, plus the feedback on the error
        from it. A policy for a lagging actuator also needs `effort`, the actuator's measured
        torque. This has no state, so on a springy joint its gains are those that need no filter.
        """
        position = self._per_joint("position", position)
        velocity = self._per_joint("velocity", velocity)
        motion = None if reference is None else self._reference(reference)
        if self.arm is not None:
            motion = motion or (self.arm.target, 0 * position, 0 * position)
            torque = self.arm.torque(position, velocity, motion, robust)
        else:
            torque = self._point_torque(position, velocity, robust, effort, motion)
        return np.minimum(np.maximum(torque, -self._limit), self._limit)

    def _point_torque(
        self,
        position: Array,
        velocity: Array,
        robust: bool,
        effort: ArrayLike | None,
        motion: tuple[Array, Array, Array] | None,
    ) -> Array:
        point = self.point
        measured = None if point.holding_effort is None else self._per_joint("effort", effort)
        if motion is None:
            return point.holding_torque + point.feedback(position, velocity, measured, robust)
        return point.tracking_torque(position, velocity, motion, measured, robust)

    def _reference(self, reference: Sequence[ArrayLike]) -> tuple[Array, Array, Array]:
        try:
            position, velocity, acceleration = reference
        except (TypeError, ValueError):
            raise InputError(
                f"reference must be (position, velocity, acceleration), not {reference!r}."
            ) from None
        return (
            self._per_joint("The reference's position", position),
            self._per_joint("The reference's velocity", velocity),
            self._per_joint("The reference's acceleration", acceleration),
        )

    def _per_joint(self, name: str, values: ArrayLike | None) -> Array:
        try:
            array = np.array(values, dtype=float, ndmin=1)
            if array.shape == self._limit.shape and all(abs(x) < 1e100 for x in array.tolist()):
                return array
        except (TypeError, ValueError):
            pass
        names = [joint.name for joint in self.joints]
        raise InputError(f"{name} must hold one finite number for each of {names}, not {values!r}.")

    def after(self, earlier: "Policy") -> "Policy":
        """Return this policy with the operating points of `earlier` that it does not replace."""
        if self.arm is not None:
            return self
        kept = [
            point
            for point in earlier.points
            if not any(np.allclose(point.target, new.target, 0, 1e-6) for new in self.points)
        ]
        return Policy(self.run, self.serial, (*kept, *self.points)[-MOST_POINTS:])
