"""One joint's exploration: swings that grow while they go as planned, toward what is unvisited."""

import math
import random
from typing import NamedTuple

from radp_ros.control import scales
from radp_ros.control.safety.limits import margin, top_speed
from radp_ros.settings import Joint

_BEYOND = 1.15  # The share of the region that swings reach, so that its edge has data around it.
_FIRST_SIZE = 0.2  # The first swing's share, which does no harm however wrong the model is.
_GROWTH = 1.9  # The factor from swing to swing, which gets to the full size in three.
_BRISKEST = 3.0  # The largest acceleration, over that of a sine which fills the region.
_CELLS = 6  # Per axis of the region. A round has enough swings to visit each cell.
_CANDIDATES = 8  # Swings to choose from. More would not fit into a tick.
_ALONG = [(1 - math.cos(math.pi * (k + 0.5) / 10)) / 2 for k in range(10)]


class Swing(NamedTuple):
    goal: float
    speed: float
    acceleration: float


class Swings:
    """`size` scales the planned motion, so that the true motion just fills the reachable region."""

    def __init__(self, joint: Joint, period: float, seed: str, alone: bool) -> None:
        self._alone = alone
        self._joint = joint
        self._random = random.Random(seed)
        reach, keep = _BEYOND * joint.region_position, margin(joint)
        self._below = min(reach, 0.85 * (joint.target - joint.lower - keep))
        self._above = min(reach, 0.85 * (joint.upper - joint.target - keep))
        self.fastest = top_speed(joint, period)
        self._top = min(_BEYOND * joint.region_velocity, 0.88 * self.fastest)
        self._visits = [0] * _CELLS**2
        self._extent = [0.0] * 4
        self._reached, self._planned = [0.0, 0.0], [0.0, 0.0]
        self._ceiling, self._astray = 1.5, 0.0
        self._side = self._random.choice((-1, 1))
        self.size = _FIRST_SIZE
        self.count = self.grown = 0

    @property
    def coverage(self) -> float:
        """The least share of the reachable region that was reached, over its four sides."""
        return min(_BEYOND * min(self._extent), 1.0)

    def visit(self, position: float, speed: float, planned: float, planned_speed: float) -> None:
        """Note where the joint is, and where it was meant to be."""
        x, v = self._shares(position, speed)
        self._visits[_cell(x, v)] += 1
        self._extent = [max(pair) for pair in zip(self._extent, (x, -x, v, -v), strict=True)]
        self._reached[1] = max(self._reached[1], abs(x), abs(v))
        meant = self._shares(planned, planned_speed)
        self._astray = max(self._astray, abs(x - meant[0]), 0.5 * abs(v - meant[1]))
        self._planned[1] = max(self._planned[1], abs(meant[0]), abs(meant[1]))

    def lacks(self, position_share: float, speed_share: float) -> None:
        """Favour this part of the region from now on."""
        joint = self._joint
        x, v = self._shares(
            joint.target + position_share * joint.region_position,
            speed_share * joint.region_velocity,
        )
        self._visits[_cell(x, v)] = 0

    def restart(self) -> None:
        self.size, self.count, self.grown = self.size / _GROWTH, 0, 0
        self._reached, self._planned = [0.0, 0.0], [0.0, 0.0]

    def plan(self, start: float, most_acceleration: float, cut: bool) -> Swing:
        """Return the next swing. `cut` says that a limit interfered with the last one."""
        growing, draw = self._resize(cut), self._random.uniform
        self.count += 1
        self._side = -self._side
        if growing:
            # Joints that swung at one pace could not be told apart.
            speed = 1.0 if self._alone else draw(0.45, 1.0)
            return self._swing(self._side * 1.0, speed, draw(0.5, 1.0), most_acceleration)
        self.grown += 1
        if self._alone and self.grown <= 3:  # The outline, which a fast reach from the edge needs.
            return self._swing(self._side * 1.0, 1.0, 1.0, most_acceleration)
        candidates = [
            self._swing(
                self._side * min(draw(-0.3, 1.7), 1.0),
                min(draw(0.25, 1.4), 1.0),
                min(draw(0.3, 1.2), 1.0),
                most_acceleration,
            )
            for _ in range(_CANDIDATES)
        ]
        return max(candidates, key=lambda swing: self._novelty(start, swing))

    def _resize(self, cut: bool) -> bool:
        """Set the size from the last two swings, and return whether it is still growing."""
        if not self.count:
            return True
        gain = max(self._reached) / max(*self._planned, 1e-9)
        faithful = self._astray < 0.5 * max(self._planned) or self.size < 1.5 * _FIRST_SIZE
        self._astray = 0.0
        self._reached, self._planned = [self._reached[1], 0.0], [self._planned[1], 0.0]
        # At a low rate the limits also cut mere acceleration, far from any edge.
        if cut and self._reached[0] > 0.8:
            self._ceiling = max(0.85 * min(self.size, self._ceiling), _FIRST_SIZE)
        else:
            self._ceiling *= 1.05
        # A plan beyond the region is for an actuator that softens it, and has to prove itself.
        fitting = max(1 / max(gain, 1e-9), _FIRST_SIZE)
        most = min(fitting, self._ceiling, 1.2, max(1.0, 1.05 * self.size))
        before, self.size = self.size, min((_GROWTH if faithful else 1.25) * self.size, most)
        return self.size > 1.2 * before and not self.grown

    def _swing(self, goal: float, speed: float, briskness: float, most: float) -> Swing:
        joint, size = self._joint, self.size
        acceleration = _BRISKEST * self._top * scales.frequency(joint) * math.sqrt(size)
        room = (joint.upper - joint.target, joint.target - joint.lower)[goal < 0]
        offset = min(abs(goal) * size * (self._above, self._below)[goal < 0], 0.9 * room)
        return Swing(
            joint.target + math.copysign(offset, goal),
            min(speed * self._top * size**0.75, self.fastest),
            min(briskness * acceleration, (0.4 + 0.6 * briskness) * most),
        )

    def _novelty(self, start: float, swing: Swing) -> float:
        """Return how seldom the states along this swing were visited. Slow swings count less."""
        distance = swing.goal - start
        if distance * self._side <= 0:
            return 0.0
        cells = set()
        for along in _ALONG:
            from_end = abs(distance) * min(along, 1 - along)
            speed = min(swing.speed, math.sqrt(2 * swing.acceleration * from_end))
            x, v = self._shares(start + along * distance, math.copysign(speed, distance))
            cells.add(_cell(x, v))
        seconds = abs(distance) / swing.speed + swing.speed / swing.acceleration
        return sum(1 / (1 + self._visits[cell]) for cell in sorted(cells)) / seconds

    def _shares(self, position: float, speed: float) -> tuple[float, float]:
        error = position - self._joint.target
        return error / (self._above if error > 0 else self._below), speed / self._top


def _cell(position_share: float, speed_share: float) -> int:
    row = int(scales.clip((position_share + 1) / 2 * _CELLS, 0, _CELLS - 1))
    return row * _CELLS + int(scales.clip((speed_share + 1) / 2 * _CELLS, 0, _CELLS - 1))
