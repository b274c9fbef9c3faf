"""Taking up an unknown load at the start, before the joint has fallen far."""

import math

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.settings import Joint

_RINGING = 0.04  # s for which it must stop. On a spring, a motor pauses while the link falls on.


class LoadEstimator:
    """Raises the torque until the joint stops falling.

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
        span = max(elapsed / 8, 1.5 * self._period, 0.008)
        before, middle, now = np.interp(time[-1] - span * np.arange(2, -1, -1), time, position)
        speed, earlier = (np.sign(fall) * np.array([now - middle, middle - before]) / span).tolist()
        self._fastest = max(self._fastest, speed)
        self._added += abs(self.slope) * (elapsed - self._elapsed)
        self._elapsed, self.slope = elapsed, 0.0
        falling = abs(fall) > max(0.002 * self._joint.region_position, 2.5 * step)
        stopped = speed < 0.25 * self._fastest if falling else elapsed > self._patience
        if stopped and falling:
            gone = position[-1] - np.interp(time[-1] - _RINGING, time, position)
            stopped = elapsed > _RINGING and np.sign(fall) * gone < 0.25 * self._fastest * _RINGING
        gathering = falling and speed > 1.04 * earlier + 0.7 * step / span
        if stopped or elapsed > 8 * self._patience:
            last = time[1:] > time[-1] - _RINGING
            impulses = np.cumsum(np.diff(time) * torque[:-1])
            self.load = float(impulses[last].sum() / (time[1:] - time[0])[last].sum())
        elif falling:
            limit = self._joint.upper if fall > 0 else self._joint.lower
            room = max(abs(limit - float(position[0])), 0.02)
            # The braking that would stop it halfway to its limit, against the braking that it has.
            late = speed**2 > (room - abs(fall)) * max(earlier - speed, 0.2 * speed) / span
            if gathering or late:
                self._push(float(torque[-1] - torque[0]), fall, (abs(fall) + speed * span) / room)
        plain = abs(fall) > max(15 * step, 0.02 * self._joint.region_position)
        if plain and not gathering and (stopped or self.guess is None):
            # At its fastest the joint is carried by the present torque, less what is on its way.
            load = self.load or float(np.interp(time[-1] - span - 2 * self._period, time, torque))
            momentum = np.cumsum(np.diff(time) * (torque[:-1] - load))
            inertia = float(np.diff(time) @ momentum) / fall
            self.guess = (inertia, load) if inertia > 0 else self.guess

    def _push(self, change: float, fall: float, used: float) -> None:
        """Behind a slow actuator the torque would overshoot, so haste is kept for a near limit.

        `change` is the torque's change so far, and `used` the share of the room that has gone.
        """
        joint, used = self._joint, min(used, 1.0)
        share = max(used, abs(fall) / max(0.9 * joint.region_position, 0.45))
        allowed = 3 * joint.max_effort * share**2 + 0.3 * abs(change)
        spare = max(allowed - self._added, 0.0) / max(0.01, self._period)
        growth = abs(change) * min(1 + 5 * used, 2.5) / self._growth_time
        self.slope = -math.copysign(min(growth, spare), fall)
