"""A goal's tolerances, resolved and applied as joint_trajectory_controller does."""

import math
from collections.abc import Mapping

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning.envelope import Envelope
from radp_ros.planning.request import Tolerances
from radp_ros.settings.trajectory import JointConstraints, TrajectorySettings
from radp_ros.text import quoted


class Bounds:
    """The largest errors of position (row 0) and velocity (row 1). Infinity is no limit.

    Attributes:
        note: Which of the goal's own tolerances made no sense and left the default in force.
    """

    def __init__(self, envelope: Envelope, settings: TrajectorySettings, own: Tolerances) -> None:
        self._envelope, self.note = envelope, ""
        joints = [settings.joints.get(name, JointConstraints()) for name in envelope.names]
        stopped = settings.stopped_velocity_tolerance
        self.path = self._table([[j.trajectory, 0.0] for j in joints], own.path)
        self.goal = self._table([[j.goal, stopped] for j in joints], own.goal)
        self.goal_time = self._resolved(settings.goal_time, own.goal_time, "time") or math.inf
        self.watches_path = bool(np.isfinite(self.path).any())

    def violation(self, bounds: Array, errors: Array) -> str:
        """Return which error is beyond its bound, or nothing."""
        within = np.abs(errors) <= bounds
        if within.all():
            return ""
        kind, joint = np.argwhere(~within)[0]
        return (
            f"{quoted(self._envelope.names[joint])} was {abs(errors[kind, joint]):.3g} "
            f"{self._envelope.unit(joint)}{'/s' * kind} off, with a tolerance of "
            f"{bounds[kind, joint]:.3g}"
        )

    def _table(self, rows: list[list[float]], own: Mapping[str, tuple[float, float]]) -> Array:
        names = list(self._envelope.names)
        for name, values in own.items():
            if name in names:
                row = rows[names.index(name)]
                row[:] = [
                    self._resolved(d, v, quoted(name)) for d, v in zip(row, values, strict=True)
                ]
            else:
                self.note = f"The tolerance for {quoted(name)}, which is no joint, was ignored."
        return np.array([[value or math.inf for value in row] for row in rows]).T

    def _resolved(self, default: float, own: float, what: str) -> float:
        if own > 0:
            return own
        if math.isclose(own, -1.0, abs_tol=1e-6):
            return 0.0
        if own:
            self.note = f"The tolerance of {own:g} for {what} was ignored: only −1 may be negative."
        return default
