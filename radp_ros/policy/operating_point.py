"""What was learned for one target."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.loop import MeasuredLoop
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.policy.law import Law
from radp_ros.policy.metrics import Check, Metrics
from radp_ros.policy.region import Region
from radp_ros.policy.shaping import Shaping
from radp_ros.settings import Joint, column

if TYPE_CHECKING:
    from radp_ros.dynamics.effort_path import EffortPath

_RETARGET_SHARE = 0.8  # Of the data domain: a new target needs samples on both sides.


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """What was learned for one target, from the samples that run `source` took around `centre`.

    `optimal` is û and `robust` is u_ro. Where an actuator lags they are the paper's simpler law and
    u_ro1, and `holding_effort` is the z that holds the target. Both are safe with no filter. Where
    the controller can do better, with the notches of `shaping` or its push against friction,
    `filtered` is the law that it runs.
    """

    joints: tuple[Joint, ...]
    source: str
    centre: Array
    holding_torque: Array
    optimal: Law
    robust: Law
    region: Region
    metrics: Metrics
    checks: tuple[Check, ...]
    holding_effort: Array | None = None
    shaping: Shaping | None = None
    filtered: Law | None = None

    @property
    def running(self) -> Law:
        """The law that the controller runs."""
        return self.filtered or self.robust

    @property
    def unmeasured(self) -> bool:
        """Whether the response must be measured at higher frequencies before the law is trusted."""
        return self.shaping is not None and not self.shaping.complete

    @property
    def actuator(self) -> "EffortPath | None":
        """How a lagging actuator follows the command, if there is one."""
        rate, gain, zero = self.metrics.actuator_rate, self.metrics.actuator_gain, 0 * self.target
        if rate is None or gain is None:
            return None
        from radp_ros.dynamics.effort_path import EffortPath  # It loads SciPy, which is slow.

        return EffortPath(True, rate, gain / rate, zero, zero, zero, zero, self.metrics.lag)

    def measured_loop(self) -> MeasuredLoop:
        """Return the running law's loop on the stored response. There must be a `shaping`."""
        metrics, shaping, gain = self.metrics, self.shaping, -self.running.slope
        assert shaping is not None
        timing = 1 / metrics.rate, metrics.lag, metrics.velocity_filter
        return MeasuredLoop(
            self.model, gain, shaping.responses, *timing, shaping.notches, self.actuator
        )

    @cached_property
    def target(self) -> Array:
        return column(self.joints, "target")

    @cached_property
    def gain(self) -> Array:
        """The matrix K = (kp, kd) for which the running law asks for −K·x near the target."""
        return -(self.region.virtual or self.running).slope

    @cached_property
    def model(self) -> LinearModel:
        """The fitted model at the target. Behind an actuator, its torque is the actuator's."""
        metrics = self.metrics
        holding = self.holding_torque if self.holding_effort is None else self.holding_effort
        return LinearModel(metrics.inertia, metrics.damping, metrics.stiffness, holding)

    def state(
        self, position: ArrayLike, velocity: ArrayLike, effort: ArrayLike | None = None
    ) -> Array:
        """Return the argument of the laws and of the region."""
        parts = [np.subtract(position, self.target), np.asarray(velocity)]
        if self.holding_effort is not None:
            parts.append(np.subtract(np.asarray(effort), self.holding_effort))
        return np.concatenate(parts)

    def feedback(
        self,
        position: ArrayLike,
        velocity: ArrayLike,
        effort: ArrayLike | None = None,
        robust: bool = True,
    ) -> Array:
        """Return the torque beyond the holding torque, with no limit applied."""
        return (self.robust if robust else self.optimal)(self.state(position, velocity, effort))

    def tracking_torque(
        self,
        position: Array,
        velocity: Array,
        reference: tuple[Array, Array, Array],
        effort: Array | None = None,
        robust: bool = True,
    ) -> Array:
        """Return the model's torque along the reference plus the law on the error, unlimited."""
        goal, speed, acceleration = reference
        needed = self.model.torque(goal - self.target, speed, acceleration) - self.model.holding
        needed = needed + self.metrics.friction * np.sign(speed)
        gain, rate = self.metrics.actuator_gain, self.metrics.actuator_rate
        if effort is not None and gain is not None and rate is not None:
            effort, needed = effort - needed, needed * rate / gain
        error = position - goal + self.target, velocity - speed
        return self.holding_torque + needed + self.feedback(*error, effort, robust)

    def attracts(
        self, position: ArrayLike, velocity: ArrayLike, effort: ArrayLike | None = None
    ) -> bool:
        """Return whether the state is in the region of attraction."""
        return bool(self.region.contains(self.state(position, velocity, effort)))

    def covers(self, target: ArrayLike) -> bool:
        """Return whether the same samples can be solved again for `target`."""
        low, high = (
            edge[: len(self.joints)] + self.target - self.centre for edge in self.region.domain.span
        )
        offset = np.subtract(target, self.centre) / _RETARGET_SHARE
        return bool(np.all((low <= offset) & (offset <= high)))
