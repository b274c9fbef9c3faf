"""Taking up an unknown load at the start, before the joint has fallen far."""

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.settings import Joint


class Catch:
    """While the joint gathers speed the torque is too small, whatever its inertia, so it may grow.

    From rest to rest the joint's momentum does not change, so the mean torque is the load.
    """

    def __init__(self, joint: Joint, period: float) -> None:
        self._joint = joint
        self._period = period
        self._growth_time = 0.02 + 7 * period + 0.2 * (joint.disturbance == "actuator")
        self._patience = max(0.5 / scales.frequency(joint), 15 * period)
        self._fastest = self._added = self._elapsed = 0.0
        self.slope = 0.0
        self.guess: tuple[float, float] | None = None
        self.load: float | None = None

    def review(self, time: Array, position: Array, torque: Array, step: float) -> None:
        """Set `slope`, the rate at which to add torque, a `guess` at inertia and load, and `load`.

        The arguments reach back to the start. `step` is the encoder's step or noise.
        """
        elapsed, fall = float(time[-1] - time[0]), float(position[-1] - position[0])
        span = max(elapsed / 6, 1.5 * self._period, 0.008)
        before, middle, now = np.interp(time[-1] - span * np.arange(2, -1, -1), time, position)
        speed, earlier = np.sign(fall) * np.array([now - middle, middle - before]) / span
        self._fastest = max(self._fastest, speed)
        falling = abs(fall) > max(0.002 * self._joint.region_position, 2.5 * step)
        gathering = falling and speed > 1.04 * earlier + 0.7 * step / span
        change = float(torque[-1] - torque[0])
        self._added += abs(self.slope) * (elapsed - self._elapsed)
        self._elapsed, self.slope = elapsed, 0.0
        if gathering and change * fall < 0:
            allowed = self._most_added(float(position[0]), fall + np.sign(fall) * speed * span)
            spare = max(allowed + 0.3 * abs(change) - self._added, 0.0) / max(0.01, self._period)
            self.slope = float(np.sign(change)) * min(abs(change) / self._growth_time, spare)
        stopped = speed < 0.25 * self._fastest if falling else elapsed > self._patience
        if stopped or elapsed > 8 * self._patience:
            self.slope = 0.0
            self.load = float(np.diff(time) @ torque[:-1]) / elapsed
        plain = abs(fall) > max(15 * step, 0.02 * self._joint.region_position)
        if plain and not gathering and (stopped or self.guess is None):
            # At its fastest the joint is carried by the present torque, less what is on its way.
            load = self.load or float(np.interp(time[-1] - span - 2 * self._period, time, torque))
            momentum = np.cumsum(np.diff(time) * (torque[:-1] - load))
            inertia = float(np.diff(time) @ momentum) / fall
            self.guess = (inertia, load) if inertia > 0 else self.guess

    def _most_added(self, start: float, fall: float) -> float:
        """Behind a slow actuator the torque would overshoot, so haste is kept for a near limit."""
        joint = self._joint
        room = joint.upper - start if fall > 0 else start - joint.lower
        room = scales.clip(room, 0.2 * joint.region_position, 2 * joint.region_position)
        return 3 * joint.max_effort * (fall / room) ** 2
