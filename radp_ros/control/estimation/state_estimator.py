"""What the controller makes of the states: speeds at once, and all else a moment later."""

import math
from collections.abc import Sequence

from radp_ros.control import scales
from radp_ros.control.estimation.history import History, Window
from radp_ros.control.estimation.states import State, Timing
from radp_ros.control.safety.detectors import Freeze, Ringing
from radp_ros.settings import Joint

_QUIET = 0.015
"""The share of the effort limit that noise may cause through kd, if filtering can achieve it."""
_LONGEST_STEP = 0.25  # s between stamps, beyond which the clock has changed rather than the joint.


class StateEstimator:
    """`take` and `note` run for every state, and `digest` does the rest between states.

    Attributes:
        time: Seconds by the stamps, carried on across a change of clock.
        velocity: Differenced positions through the low-pass that the law in force expects.
        calm_velocity: The same, quiet enough to compare with a limit.
        steps: The size of each encoder's step or noise.
        window: The last smooth means, once there are any.
        lag, law_filter: What the running policy was checked with; else None.
    """

    def __init__(self, joints: Sequence[Joint], state: State, period: float) -> None:
        count = len(joints)
        self._joints = joints
        self.period = period
        self.time = 0.0
        self.stamp_ns, self.position, self.effort = state
        self.velocity, self.calm_velocity = [0.0] * count, [0.0] * count
        self.steps, self.noise = [0.0] * count, [0.0] * count
        self.window: Window | None = None
        self.freezes = [Freeze(joint, period) for joint in joints]
        self.ringing = [Ringing(joint) for joint in joints]
        self.lag: float | None = None
        self.law_filter: float | None = None
        self.length = max(0.5 / max(map(scales.frequency, joints)), 8 * period)
        self.history = History(count, max(round(10 * self.length / period), 2048))
        self._lagging = joints[0].disturbance == "actuator"
        self._filters, self._calm_filters = [0.0] * count, [period] * count
        self._rows: list[list[float]] = []
        self._references: list[Sequence[float]] = []
        self._window_at = self._noise_at = 0.0

    @property
    def command_lag(self) -> float:
        """By how much windows delay the torque. An actuator's is measured, so it has no lag."""
        return 0.0 if self._lagging else max(1.5 * self.period if self.lag is None else self.lag, 0)

    def take(self, state: State, timing: Timing) -> float:
        """Take in a state, and return the seconds since the last one."""
        seconds = (state.stamp_ns - self.stamp_ns) * 1e-9
        if not 0 < seconds < max(_LONGEST_STEP, 5 * self.period):
            seconds = self.period
        if timing == "bunches" and seconds < 7 * self.period:
            seconds = self.period
        # Arrival times come in bursts, which would look like great speed.
        span = max(seconds, 0.3 * self.period if timing == "stamps" else self.period)
        velocity, calm, law = self.velocity, self.calm_velocity, self.law_filter
        for j, angle in enumerate(state.position):
            move = angle - self.position[j]
            lowpass = self._filters[j] if law is None else law
            velocity[j] += (move - velocity[j] * span) / (span + lowpass)
            calm[j] += (move - calm[j] * span) / (span + self._calm_filters[j])
        self.stamp_ns, self.position, self.effort = state
        self.time += seconds
        return seconds

    def note(self, command: list[float], reference: Sequence[float]) -> None:
        """Keep the present state with its command."""
        drive = self.effort if self._lagging else command
        self._rows.append([self.time, *self.position, *command, *drive])
        self._references.append(reference)

    def digest(self) -> float:
        """Work through the noted states. If that gives a new window, return the time it is on."""
        rows, references, count = self._rows, self._references, len(self._joints)
        if not rows:
            return 0.0
        self._rows, self._references = [], []
        self.history.extend(rows)
        for j, (freeze, ringing) in enumerate(zip(self.freezes, self.ringing, strict=True)):
            for row, reference in zip(rows, references, strict=True):
                freeze.add(row[0], row[1 + j], row[1 + count + j])
                ringing.add(row[0], row[1 + j] - reference[j])
        early = self.time < 2 * self.length
        hop = self.time - self._window_at
        if hop < 0.24 * self.length:
            if early or self.time - self._noise_at > self.length:
                self._measure_noise()
            return 0.0
        if early or self.time - self._noise_at > 2 * self.length:
            self._measure_noise()
        self._window_at = self.time
        self.window = self.history.window(self.length, self.command_lag)
        return 0.0 if self.window is None else hop

    def _measure_noise(self) -> None:
        roughness = self.history.roughness(self.length)
        share = 1.0 if self.time < 2 * self.length else 0.3
        self._noise_at = self.time
        for j, joint in enumerate(self._joints):
            if roughness is not None:
                self.noise[j] += share * (float(roughness[j]) - self.noise[j])
            # The least change is the encoder's step, unless the joint has only been seen fast.
            least = self.freezes[j].step
            least = min(least, 0.002) if math.isfinite(least) else 0.0
            step = self.steps[j] = max(least, 3.5 * self.noise[j])
            self.ringing[j].hysteresis = max(0.01 * joint.region_position, 3 * step)
            longest = 0.1 / scales.frequency(joint)
            wanted = 0.4 * joint.kd * step / (_QUIET * joint.max_effort) - self.period
            lead = 0.1 * joint.kd / scales.stiffness(joint)
            self._filters[j] = scales.clip(wanted, 0.0, min(longest, lead))
            calm = step / (0.05 * min(joint.region_velocity, joint.max_velocity)) - self.period
            self._calm_filters[j] = scales.clip(calm, 0.0, 0.01 + self.period)
