"""An accepted policy: all that is needed to run it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings import column

MOST_POINTS = 32
"""Keeps a file of seven joints within the size that is read."""


@dataclass(frozen=True, eq=False)
class Policy:
    """A learned controller. Only `torque` is public.

    It answers request `serial` of `run`. The last of `points` is the active one.
    """

    run: str
    serial: int
    points: tuple[OperatingPoint, ...]

    @property
    def point(self) -> OperatingPoint:
        return self.points[-1]

    def torque(
        self,
        position: ArrayLike,
        velocity: ArrayLike,
        robust: bool = True,
        effort: ArrayLike | None = None,
    ) -> Array:
        """Return the holding torque plus u_ro (û if not `robust`), inside the effort limit.

        Each argument and the result hold one value per joint, in rad, rad/s and N·m. A policy for
        a lagging actuator also needs `effort`, the actuator's measured torque.
        """
        point = self.point
        measured = None if point.holding_effort is None else self._per_joint("effort", effort)
        position = self._per_joint("position", position)
        feedback = point.feedback(position, self._per_joint("velocity", velocity), measured, robust)
        limit = column(point.joints, "max_effort")
        return np.clip(point.holding_torque + feedback, -limit, limit)

    def _per_joint(self, name: str, values: ArrayLike | None) -> Array:
        names = [joint.name for joint in self.point.joints]
        try:
            array = np.atleast_1d(np.asarray(values, dtype=float))
            if array.shape == (len(names),) and np.abs(array).max() < 1e100:
                return array
        except (TypeError, ValueError):
            pass
        raise InputError(f"{name} must hold one finite number for each of {names}, not {values!r}.")

    def after(self, earlier: "Policy") -> "Policy":
        """Return this policy with the operating points of `earlier` that it does not replace."""
        kept = [
            point
            for point in earlier.points
            if not any(np.allclose(point.target, new.target, 0, 1e-6) for new in self.points)
        ]
        return Policy(self.run, self.serial, (*kept, *self.points)[-MOST_POINTS:])
