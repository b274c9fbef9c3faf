"""A test tone on one joint, and what the joint's response to it shows."""

import cmath
import math

import numpy as np

from radp_ros.control import scales
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.settings import Joint

_FREQUENCY = 25.0  # rad/s: above a pendulum's swing, and below a gearbox's resonance.
_BEHIND_ACTUATOR = 10.0  # rad/s, which a lagging actuator still passes.
_FIRST = 0.1  # The share of the largest amplitude at which it begins.
_CONE = math.radians(70)
"""Speed lags torque by 90° on an inertia. Friction makes it less and delay more, up to this."""


class Tone:
    """A cosine that grows by e each half cycle, until the joint plainly moves. `cycles` counts."""

    def __init__(
        self, joint: Joint, index: int, estimator: StateEstimator, pitch: float = 1.0
    ) -> None:
        self._joint, self._index, self._estimator, self.pitch = joint, index, estimator, pitch
        fastest = _BEHIND_ACTUATOR if joint.disturbance == "actuator" else _FREQUENCY
        self._frequency = pitch * min(fastest, 0.35 / estimator.period)
        self._began = estimator.time
        self._most = 1.3 * scales.most_stiction(joint)
        self.amplitude = _FIRST * self._most
        self._growing = True
        self._responses: list[complex] = []

    @property
    def cycles(self) -> float:
        return (self._estimator.time - self._began) * self._frequency / math.tau

    @property
    def exhausted(self) -> bool:
        """Whether a tone that grew all along has had a whole cycle at its largest."""
        return self.cycles > 1 - math.log(_FIRST) / 2

    def step(self, seconds: float) -> float:
        if self._growing:
            growth = math.exp(self._frequency * seconds / math.pi)
            self.amplitude = min(self.amplitude * growth, self._most)
        return self.amplitude * math.cos(math.tau * self.cycles)

    def follows(self) -> bool:
        """Return whether the joint has been shown to move with the torque, and not against it.

        Every half cycle, the last two cycles give the motion at this frequency. It counts once it
        keeps step with the tone, which a fall, a push or another joint's motion would not.
        """
        estimator, j, cycle = self._estimator, self._index, math.tau / self._frequency
        time, position, _ = estimator.history.last(cycle / 2)
        # Half a cycle's chord, against the arc: a drift does not count as a response.
        chord = np.interp(time, time[[0, -1]], position[[0, -1], j])
        plain = max(0.15 * self._joint.region_velocity / self._frequency, 6 * estimator.steps[j])
        self._growing = bool(np.abs(position[:, j] - chord).max() < 0.4 * plain)
        if self.cycles < 2 + len(self._responses) / 2:
            return False
        time, position, command = estimator.history.last(2 * cycle, commands=True)
        middle = (time[1:] + time[:-1]) / 2
        bump = 1 - np.cos(math.pi * (middle - time[-1]) / cycle)
        weights = bump * np.exp(-1j * self._frequency * (middle - self._began)) / cycle
        speed = complex(weights @ np.diff(position[:, j]))
        torque = complex((weights * np.diff(time)) @ (command[:-1, j] - command[:, j].mean()))
        self._responses.append(speed)
        recent = self._responses[-3:]
        in_step = len(recent) == 3 and all(
            abs(cmath.phase(r * speed.conjugate())) < 0.6 for r in recent
        )
        lag = math.pi / 2 + self._frequency * estimator.period
        agrees = abs(cmath.phase(speed * torque.conjugate() * cmath.exp(1j * lag))) < _CONE
        return in_step and agrees and abs(speed) > 2 * self._frequency * estimator.steps[j]
