"""The first push on a joint of unknown size: two tones that grow until it plainly moves."""

import math
import random

from radp_ros.control import scales
from radp_ros.settings import Joint

_FIRST = 0.02
"""The first amplitude, as a share of what the initial gains would ask for across the region."""
_GROWTH = 1.7
"""e-foldings per radian of the region's own frequency."""


class Probe:
    """`amplitude` is in N·m. `felt` is for how many radians the joint has plainly moved."""

    def __init__(self, joint: Joint, period: float, seed: str) -> None:
        draw = random.Random(seed).uniform
        self._joint = joint
        self._frequency = min(scales.frequency(joint), 0.15 / period)
        self._tones = [self._frequency * ratio * draw(0.8, 1.2) for ratio in (2.0, 4.6)]
        self._most = 1.2 * scales.most_stiction(joint)
        reach = scales.stiffness(joint) * joint.region_position
        self.amplitude = _FIRST * min(reach, joint.max_effort)
        self.felt = self._time = self._at_most = self._growth = 0.0
        self._low, self._high = math.inf, -math.inf

    @property
    def in_vain(self) -> bool:
        """Whether the largest push has gone on for two swings with no motion worth the name."""
        return self._at_most > 6.0 and not self.felt

    def step(self, seconds: float) -> float:
        """Return the torque to add."""
        self._time += seconds
        slow, fast = self._tones
        return self.amplitude * 0.6 * (math.sin(slow * self._time) + math.sin(fast * self._time))

    def review(self, position: float, speed: float, noise: float, seconds: float) -> None:
        joint, radians = self._joint, seconds * self._frequency
        self.amplitude = min(self.amplitude * math.exp(self._growth * seconds), self._most)
        self._low, self._high = min(self._low, position), max(self._high, position)
        at_most = self.amplitude >= self._most
        self._at_most += radians * at_most
        plain = max(0.05 * joint.region_position * (0.2 if at_most else 1.0), 25 * noise)
        moved = self._high - self._low > min(plain, 0.3 * joint.region_position)
        moved |= abs(speed) > 0.15 * joint.region_velocity
        if moved or self.felt:
            self.felt += radians
        if abs(speed) > 0.3 * joint.region_velocity:
            self._growth = -_GROWTH * self._frequency
        else:
            self._growth = 0.0 if self.felt else _GROWTH * self._frequency
