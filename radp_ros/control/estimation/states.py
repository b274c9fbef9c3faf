"""From a driver's messages to whole, ordered, unwrapped states."""

import math
from collections import deque
from collections.abc import Sequence
from statistics import median
from typing import Literal, NamedTuple

from radp_ros.settings import Joint, Settings
from radp_ros.text import listed, quoted

_MOST_NAMES = 64  # Names of other joints that are kept for messages. It bounds the memory.
_LARGEST = 1e9  # rad or N·m. Beyond this, a value is as good as infinite.
_CLOCK_RESET = 0.2
"""Seconds for which stamps must stay in the past before they count as a new clock."""
_BLOCK = 12  # Gaps that are averaged. Bunches of two, three, four or six states fit evenly.
_BLOCKS = 21  # The period is the median of this many blocks, which a passing stall cannot move.
Timing = Literal["stamps", "arrivals", "bunches"]


class Reading(NamedTuple):
    """One JointState as plain values. `velocity` is never used, since drivers disagree on it."""

    stamp_ns: int
    names: Sequence[str]
    position: Sequence[float]
    velocity: Sequence[float] = ()
    effort: Sequence[float] = ()


class State(NamedTuple):
    """Every joint at one stamp, in the order of `joints`. A missing effort is NaN."""

    stamp_ns: int
    position: list[float]
    effort: list[float]


class StateReader:
    """Collects readings until every joint has been heard, and notes those that cannot be true.

    `trouble` describes the last such reading, and `trouble_at` is when it arrived.
    """

    def __init__(self, settings: Settings) -> None:
        self._joints = settings.joints
        self._ours = {name: index for index, name in enumerate(settings.names)}
        count = len(self._joints)
        self._names: Sequence[str] | None = None
        self._layout: list[tuple[int, int]] = []
        self._position = [math.nan] * count
        self._effort = [math.nan] * count
        self._step = [0.0] * count
        self._stamps = [0] * count
        self._arrivals = [-math.inf] * count
        self._awaited = set(range(count))
        self._heard: dict[str, None] = {}
        self._stamp = -1
        self._whole_at = -math.inf
        self._gaps: list[float] = []
        self._blocks: deque[tuple[float, bool]] = deque(maxlen=_BLOCKS)
        self.timing: Timing = "stamps"
        self.period = 0.0
        self.trouble = ""
        self.trouble_at = -math.inf
        self.unstamped = False

    @property
    def steady(self) -> bool:
        """Whether `period` rests on enough states for one stall not to show in it."""
        return len(self._blocks) >= 5

    def read(self, reading: Reading, now: float) -> State | None:
        """Return the state that this reading completes, if any. `now` is its arrival, in s."""
        stamp, names, position, _, effort = reading
        if names != self._names:
            self._find_joints(names)
        if not self._layout:
            return None
        if stamp == 0:
            self.unstamped = True
            stamp = round(now * 1e9)
        if len(position) != len(names):
            self._distrust(f"a state has {len(names)} names but {len(position)} positions", now)
            return None
        measured = len(effort) == len(names)
        late = stamp <= self._stamp and now - self._whole_at < _CLOCK_RESET
        sound = True
        for joint, index in self._layout:
            torque = effort[index] if measured else math.nan
            sound &= self._take(joint, position[index], torque, stamp, now)
        if not sound or late or stamp == self._stamp:
            return None
        if len(self._layout) < len(self._joints):
            self._awaited.difference_update(joint for joint, _ in self._layout)
            if self._awaited:
                return None
            self._awaited.update(range(len(self._joints)))
        self._time(stamp, now)
        return State(stamp, self._position.copy(), self._effort.copy())

    def missing(self, now: float, timeout: float) -> str:
        """Say why no state has been completed lately."""
        silent = [
            joint.name
            for joint, arrival in zip(self._joints, self._arrivals, strict=True)
            if now - arrival > timeout
        ]
        if not silent:
            return "the joint states' stamps do not advance, so they are stale"
        if unknown := [name for name in silent if name not in self._heard]:
            heard = f"; the joints heard are {listed(list(self._heard))}" if self._heard else ""
            return f"waiting for joint states of {listed(unknown)}{heard}"
        return (
            f"the states of {listed(silent)} are stale: none for over {timeout * 1e3:.0f} ms "
            "(`state_timeout`)"
        )

    def _find_joints(self, names: Sequence[str]) -> None:
        self._names = names[:]
        found = {self._ours[name]: index for index, name in enumerate(names) if name in self._ours}
        self._layout = list(found.items())
        for name in names:
            if name in self._ours or len(self._heard) < _MOST_NAMES:
                self._heard[name] = None

    def _take(self, index: int, angle: float, effort: float, stamp: int, now: float) -> bool:
        joint = self._joints[index]
        waited, self._arrivals[index] = now - self._arrivals[index], now
        if not -_LARGEST < angle < _LARGEST:
            return self._distrust(f"the position of {quoted(joint.name)} is not finite", now)
        if joint.disturbance == "actuator" and not -_LARGEST < effort < _LARGEST:
            cause = f"the effort of {quoted(joint.name)} is missing or not finite"
            return self._distrust(f"{cause}, and `disturbance: actuator` needs it", now)
        last = self._position[index]
        elapsed = abs(stamp - self._stamps[index]) * 1e-9
        if elapsed > 1.0 or math.isnan(last):  # Another clock, a long silence, or the first.
            elapsed = waited
        self._stamps[index], self._effort[index] = stamp, effort
        if elapsed > 1.0:
            self._position[index], self._step[index] = _within_limits(angle, joint), 0.0
            return True
        zero, step = angle == 0.0, angle - last
        if not -math.pi < step < math.pi:
            angle -= math.tau * round(step / math.tau)
            step = angle - last
        before, self._step[index], self._position[index] = self._step[index], step, angle
        if -0.01 < step < 0.01:
            return True
        period = self.period or 0.01
        periods = max(elapsed / period, 1.0)
        possible = 3 * joint.max_velocity * period * periods
        if zero and self.period:  # An exact zero is what a publisher with no sensor sends.
            possible = min(possible, 3 * abs(before) * periods)
        if abs(step) < possible + 0.01:
            return True
        self._step[index] = 0.0
        return self._distrust(
            f"the position of {quoted(joint.name)} jumped from {last:.3f} to {angle:.3f} rad. "
            "Look for a second publisher of its states, such as joint_state_publisher",
            now,
        )

    def _distrust(self, trouble: str, now: float) -> bool:
        self.trouble, self.trouble_at = trouble, now
        return False

    def _time(self, stamp: int, now: float) -> None:
        gap = (stamp - self._stamp) * 1e-9
        if self._stamp >= 0 and 0 < gap < 1.0:
            self._gaps.append(gap)
            if not self._blocks:
                self.period = sum(self._gaps) / len(self._gaps)
            if len(self._gaps) == _BLOCK:
                self._close_block()
        self._stamp, self._whole_at = stamp, now

    def _close_block(self) -> None:
        """States that were read in bunches and stamped on arrival were still sampled evenly."""
        mean = sum(self._gaps) / _BLOCK
        self._blocks.append((mean, sum(gap < 0.3 * mean for gap in self._gaps) >= _BLOCK / 3))
        self._gaps.clear()
        middle = median(mean for mean, _ in self._blocks)
        usual = [mean for mean, _ in self._blocks if abs(mean - middle) < 0.2 * middle]
        self.period = sum(usual) / len(usual) if usual else middle
        bunched = 2 * sum(bunched for _, bunched in self._blocks) > len(self._blocks)
        self.timing = "bunches" if bunched else "arrivals" if self.unstamped else "stamps"


def _within_limits(angle: float, joint: Joint) -> float:
    """Return the turn of a possibly wrapped angle that lies inside the limits, if there is one."""
    if joint.lower <= angle <= joint.upper or abs(angle) > math.tau:
        return angle
    nearest = joint.target + math.remainder(angle - joint.target, math.tau)
    turns = (nearest, nearest - math.tau, nearest + math.tau)
    return next((turn for turn in turns if joint.lower <= turn <= joint.upper), angle)
