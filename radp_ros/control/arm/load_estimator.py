"""Taking up the weight that the URDF does not know, in the first moments of feedback."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.initial_gains import InitialGains
from radp_ros.control.arm.law import TrackingLaw
from radp_ros.control.estimation.load_estimator import LoadEstimator
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.settings import Joint, column

_SECONDS = 0.3
"""A joint that has not begun to fall by then is carried."""
_HEAVIEST_ROTOR = 0.03
"""s. The most that a fall may prove: a rotor that the full effort brings to top speed so soon."""
LEAST_DROP = 1 / 3
"""Other joints disturb a fall, so at least this share of its acceleration counts as taken away.
A torque that drives the fall thus passes for an inertia that is too large by its inverse."""


class StartupLoadEstimator:
    """Raises derived gains while a joint falls, and under the user's gains raises the torque.

    If a change of torque took less than Δa off a joint's acceleration, then its inertia is at
    least their ratio. The gains for that inertia give a larger change, and so a better bound.
    """

    def __init__(
        self,
        joints: Sequence[Joint],
        estimator: StateEstimator,
        gains: InitialGains,
        law: TrackingLaw,
    ) -> None:
        self._estimator, self._gains, self._law = estimator, gains, law
        self._most = _HEAVIEST_ROTOR * column(joints, "max_effort") / column(joints, "max_velocity")
        self._peak = np.zeros(len(joints))
        self._reviewed = estimator.time
        self._loads = {
            j: LoadEstimator(joint, estimator.period)
            for j, joint in enumerate(joints)
            if not gains.derived[j]
        }

    def review(self) -> bool:
        """Act on the states since the loop was closed, and return whether the catch is over."""
        estimator = self._estimator
        time, position, torque = estimator.history.last(estimator.time)
        seconds, self._reviewed = estimator.time - self._reviewed, estimator.time
        if len(time) < 6:
            return False
        if estimator.time < _SECONDS:
            self._bound_inertia(time, position, torque)
        for j, load in list(self._loads.items()):
            load.review(time, position[:, j], torque[:, j], estimator.steps[j])
            self._law.trim[j] += load.slope * seconds
            if load.load is not None:
                self._law.trim[j] += load.load - self._law.holding(position[-1])[j]
                del self._loads[j]
        return estimator.time >= _SECONDS and not self._loads

    def _bound_inertia(self, time: Array, position: Array, torque: Array) -> None:
        gains, apart = self._gains, max(len(time) // 5, 2)
        span = (time[-1] - time[-1 - 2 * apart]) / 2
        way = np.sign(position[-1] - position[0])
        before, middle, now = way * position[-1 - 2 * apart :: apart]
        acceleration = (now - 2 * middle + before) / span**2
        noise = 2 * np.array(self._estimator.steps) / span**2
        self._peak = np.maximum(self._peak, acceleration + noise)
        resisted = way * (torque[0] - torque[-apart - 3])
        drop = np.maximum(self._peak - acceleration + noise, LEAST_DROP * self._peak + 1e-12)
        least = resisted / drop * ((acceleration > noise) & (now > middle) & gains.derived)
        lightest = 1 / np.linalg.inv(gains.inertia(position[-1])).diagonal()
        gains.rotors = np.minimum(gains.rotors + np.maximum(least - lightest, 0.0), self._most)
