"""What one joint's samples show by themselves: a frozen position, or an oscillation."""

import math
from collections import deque
from itertools import pairwise

from radp_ros.control import scales
from radp_ros.settings import Joint

_STILL = 0.04
"""Seconds without any change after which a joint that was fast cannot really have stopped."""
_RESONANT = 0.15  # s for one and a half cycles at 10 Hz, about the lowest resonance of a gearbox.
_IRREGULAR = 1.5  # Cycles that differ more in length are a knock and the way back from it.


class Freeze:
    """Notices a position that stays exactly the same where one would expect it to change."""

    def __init__(self, joint: Joint, period: float) -> None:
        self._joint = joint
        self._patience = max(_STILL, 3.5 * period, 0.15 / scales.frequency(joint))
        self._stiction = 1.5 * scales.most_stiction(joint)
        self._changes: deque[tuple[float, float]] = deque([(0.0, math.nan)], maxlen=5)
        self._torque = self._latest = self._pushed = self._time = 0.0
        self.step = self._moved_by = math.inf
        self._load = 0.0

    @property
    def still_for(self) -> float:
        return self._time - self._changes[-1][0]

    def reset(self) -> None:
        """Count time and torque from now. A joint may have rested in its friction for long."""
        self._changes = deque([(self._time, self._changes[-1][1])], maxlen=5)
        self._torque, self._pushed, self._moved_by = self._latest, 0.0, math.inf

    def expect(self, moved_by: float, load: float) -> None:
        """The joint is being driven to and fro, and `moved_by` N·m beyond its `load` move it."""
        self._moved_by = moved_by
        if not self.still_for:
            self._load = load

    def add(self, time: float, position: float, torque: float) -> None:
        self._time, self._latest, last = time, torque, self._changes[-1][1]
        if position == last:
            self._pushed = abs(torque - self._torque)
            return
        if abs(position - last) < self.step:
            self.step = abs(position - last)
        self._changes.append((time, position))
        self._torque, self._pushed = torque, 0.0

    def suspect(self) -> bool:
        """It is no verdict, since friction does this too."""
        if self.still_for < self._patience:
            return False
        radians = self.still_for * scales.frequency(self._joint)
        if self._pushed > self._stiction or self._stopped_dead():
            return True
        pushed = max(self._pushed, abs(self._latest - self._load))
        return pushed > 4 * self._moved_by or (radians > 7 and self._moved_by < math.inf)

    def _stopped_dead(self) -> bool:
        """A real joint slows down before it stops, at least to a few encoder steps a state."""
        if len(self._changes) < 5:
            return False
        (began, start), *_, (before, last), (ended, end) = self._changes
        speed, last_move = abs(end - start) / (ended - began), abs(end - last)
        unbraked = last_move > max(0.7 * speed * (ended - before), 4 * self.step)
        return speed > (0.05 if unbraked else 0.3) * self._joint.region_velocity


class Ringing:
    """Follows the turning points of the error. `crossings` counts the swings through zero."""

    def __init__(self, joint: Joint) -> None:
        self._joint = joint
        self._brisk = scales.reach(joint) * scales.frequency(joint) ** 2
        self.hysteresis = 0.01 * joint.region_position
        self.crossings = 0
        self.reset()

    def reset(self) -> None:
        self._turns: deque[tuple[float, float]] = deque(maxlen=8)
        self._extreme, self._rising, self._time = (0.0, 0.0), 1.0, 0.0

    @property
    def since_turn(self) -> float:
        return self._time - self._turns[-1][0] if self._turns else math.inf

    @property
    def amplitude(self) -> float:
        """Half of the last swing. There must have been one."""
        return abs(self._turns[-1][1] - self._turns[-2][1]) / 2

    def add(self, time: float, error: float) -> None:
        self._time, gain = time, self._rising * (error - self._extreme[1])
        if gain >= 0:
            self._extreme = (time, error)
        elif -gain > self.hysteresis:
            self.crossings += bool(self._turns) and self._turns[-1][1] * self._extreme[1] < 0
            self._turns.append(self._extreme)
            self._extreme, self._rising = (time, error), -self._rising

    @property
    def fast(self) -> bool:
        """Whether it has just turned three times, at a pace that only a resonance has."""
        return len(self._turns) > 2 and self._time - self._turns[-3][0] < _RESONANT

    def violent(self, times: float = 8.0) -> float:
        """Return the frequency in Hz of the last swing if it was `times` as brisk as planned."""
        if len(self._turns) < 3:
            return 0.0
        (began, start), (ended, end) = self._turns[-2], self._turns[-1]
        rate = math.pi / max(ended - began, 1e-9)
        recent = self._time - ended < 2 * (ended - began)
        brisk = abs(end - start) * rate**2 > times * self._brisk
        return rate / math.tau if recent and brisk else 0.0

    def frequency(self, driven: bool) -> float:
        """Return the frequency in Hz of an oscillation that does not die down, or else 0.

        If the joint is `driven` to and fro on purpose, only a much faster one counts.
        """
        if len(self._turns) < 5:
            return 0.0
        turns = list(self._turns)
        periods = turns[-1][0] - turns[-3][0], turns[-2][0] - turns[-4][0]
        if max(periods) > _IRREGULAR * min(periods):
            return 0.0
        half = (turns[-1][0] - turns[-4][0]) / 3
        if half <= 0 or self._time - turns[-1][0] > 2 * half:
            return 0.0
        rate = math.pi / half
        if driven and rate < 7 * scales.frequency(self._joint):
            return 0.0
        sizes = [abs(b[1] - a[1]) / 2 for a, b in pairwise(turns[1:])]
        violence = sizes[-1] * rate**2 / self._brisk
        growing = sizes[-1] > 1.2 * sizes[-2] > 1.44 * sizes[-3] and violence > 1
        growing &= 2 * sizes[-1] > abs(turns[-4][1] - turns[-5][1])  # Or the knock was larger.
        if driven and violence < 6:  # Short swings and their corners can look like this.
            return 0.0
        lasting = len(sizes) == 6 and min(sizes[-2:]) > 0.85 * max(sizes[:2])
        size = min(sizes[-3:])  # One knock on a link that still rings makes two large swings.
        large = size * rate**2 > self._brisk
        large |= not driven and size > 0.25 * scales.reach(self._joint)
        return rate / math.tau if growing or (lasting and large) else 0.0
