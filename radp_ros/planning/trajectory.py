"""Piecewise quintic motions of all joints."""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np
from scipy.special import comb

from radp_ros.arrays import Array

_ORDERS = np.arange(6)
# About t, the Taylor coefficient i of the power j is _BINOMIAL[i, j] · t ** _EXPONENT[i, j].
_BINOMIAL = comb(_ORDERS, _ORDERS[:, None])
_EXPONENT = np.maximum(_ORDERS - _ORDERS[:, None], 0)
# From a polynomial's coefficients to those of itself and of its first two derivatives.
_DERIVATIVES = np.array(
    [np.linalg.matrix_power(np.diag(_ORDERS[1:], 1), k) for k in range(3)], float
)
# From (q, v, a) at both ends of a unit interval to the coefficients of the polynomial between.
_CUBIC = np.zeros((6, 6))
_CUBIC[:4, [0, 1, 3, 4]] = [[1, 0, 0, 0], [0, 1, 0, 0], [-3, -2, 3, -1], [2, 1, -2, 1]]
_QUINTIC = np.array(
    [
        [1, 0, 0, 0, 0, 0],
        [0, 1, 0, 0, 0, 0],
        [0, 0, 0.5, 0, 0, 0],
        [-10, -6, -1.5, 10, -4, 0.5],
        [15, 8, 1.5, -15, 7, -1],
        [-6, -3, -0.5, 6, -3, 0.5],
    ]
)
_END_ORDERS = np.array([0, 1, 2, 0, 1, 2])


class Reference(NamedTuple):
    """Where the joints should be. `effort` is extra feed-forward. The arrays are read-only."""

    position: Array
    velocity: Array
    acceleration: Array
    effort: Array | None = None


def at_rest(position: Array, effort: Array | None = None) -> Reference:
    still = np.zeros(len(position))
    return Reference(np.array(position, dtype=float), still, still, effort)


class Trajectory:
    """Polynomials between knots. Outside the knots, the state is that at the nearer end.

    Attributes:
        knots: Increasing times in s, one more than there are segments.
        coefficients: Segments × 6 × joints, in rising powers of the time since the segment began.
    """

    def __init__(self, knots: Array, coefficients: Array) -> None:
        self.knots, self.coefficients = knots, coefficients
        self.start, self.end = float(knots[0]), float(knots[-1])
        self._starts: list[float] = knots[:-1].tolist()
        self._segment, self._table = -1, _DERIVATIVES

    def sample(self, time: float) -> Reference:
        time = min(max(time, self.start), self.end)
        segment = bisect_right(self._starts, time) - 1
        if segment != self._segment:
            self._segment, self._table = segment, _DERIVATIVES @ self.coefficients[segment]
        t = time - self._starts[segment]
        square = t * t
        powers = np.array((1.0, t, square, square * t, square * square, square * square * t))
        state = powers.dot(self._table)
        return Reference(state[0], state[1], state[2])

    def states(self, times: Array) -> tuple[Array, Array, Array]:
        """Return positions, velocities and accelerations, each times × joints."""
        taylor = self._taylor(times, 3)
        return taylor[:, 0], taylor[:, 1], 2 * taylor[:, 2]

    def between(self, start: float, end: float) -> "Trajectory":
        """Return the part from `start` to `end`, which lie within the knots."""
        inner = self.knots[(self.knots > start) & (self.knots < end)]
        knots = np.concatenate(([start], inner, [end]))
        return Trajectory(knots, self._taylor(knots[:-1], 6))

    def shifted(self, seconds: float) -> "Trajectory":
        return Trajectory(self.knots + seconds, self.coefficients)

    def scaled(self, factor: float) -> "Trajectory":
        """Return the same path from the same start, taking `factor` times as long."""
        knots = self.start + factor * (self.knots - self.start)
        return Trajectory(knots, self.coefficients / (float(factor) ** _ORDERS)[:, None])

    def plus(self, other: "Trajectory") -> "Trajectory":
        """Return the sum, from the later start to the later end. The shorter must end at rest."""
        knots = np.union1d(self.knots, other.knots)
        knots = knots[knots >= max(self.start, other.start)]
        return Trajectory(knots, self._resting_on(knots[:-1]) + other._resting_on(knots[:-1]))

    def then(self, other: "Trajectory") -> "Trajectory":
        """Return this and then `other`, which starts where and when this ends."""
        return Trajectory(
            np.concatenate((self.knots[:-1], other.knots)),
            np.concatenate((self.coefficients, other.coefficients)),
        )

    def _resting_on(self, times: Array) -> Array:
        taylor = self._taylor(times, 6)
        taylor[times >= self.end, 1:] = 0.0
        return taylor

    def _taylor(self, times: Array, orders: int) -> Array:
        times = np.minimum(np.maximum(times, self.start), self.end)
        segments = self.knots[:-1].searchsorted(times, "right") - 1
        powers = np.vander(times - self.knots[segments], 6, increasing=True)
        shift = _BINOMIAL[:orders] * powers[:, _EXPONENT[:orders]]
        taylor: Array = shift @ self.coefficients[segments]
        return taylor


def hermite(times: Array, states: Array, quintic: bool = True) -> Trajectory:
    """Return the spline through `states`, which is times × (q, v, a) × joints.

    A cubic spline ignores the accelerations.
    """
    lengths = (times[1:] - times[:-1])[:, None]
    ends = np.concatenate((states[:-1], states[1:]), axis=1)
    # Differences of positions keep their digits, however short the segment.
    ends[:, 3] -= ends[:, 0]
    ends[:, 0] = 0.0
    unit = (_QUINTIC if quintic else _CUBIC) @ (ends * (lengths**_END_ORDERS)[:, :, None])
    unit[:, 0] = states[:-1, 0]
    return Trajectory(times, unit / (lengths**_ORDERS)[:, :, None])


def parabolas(times: Array, states: Array, top: Array, shortest: float) -> Trajectory:
    """Return parabolas through the positions and velocities: Schumaker's shape-preserving spline.

    Where a quintic ripples around a step in acceleration, this has the step. It is placed for the
    joint that is nearest to its `top` speed, and no ramp is put into less than `shortest` s.
    """
    times, states = _split(times, states, top, shortest)
    # Between two points, a plan may reach its top speed, cruise, and begin to brake.
    states[1::2, 1] /= np.abs(states[1::2, 1] / top).max(axis=1, initial=1.0)[:, None]
    return hermite(*_split(times, states, top, shortest), quintic=False)


def _split(times: Array, states: Array, top: Array, shortest: float) -> tuple[Array, Array]:
    """Return the points, and between each two the one at which two parabolas meet."""
    lengths = np.diff(times)[:, None]
    first, last = states[:-1, 1], states[1:, 1]
    mean = np.diff(states[:, 0], axis=0) / lengths
    leading = np.abs(mean / top).argmax(axis=1)[:, None]
    early, late = (np.take_along_axis(gap, leading, 1) for gap in (mean - first, last - mean))
    ramp = 2 * np.minimum(abs(early), abs(late)) / (abs(early) + abs(late) + 1e-300)
    share = np.where(early * late > 0, np.where(abs(late) < abs(early), ramp, 1 - ramp), 0.5)
    least = np.minimum(shortest / lengths, 0.5)
    share = np.clip(share, least, 1 - least)
    speed = 2 * mean - share * first - (1 - share) * last
    inner = np.stack((states[:-1, 0] + share * lengths * (first + speed) / 2, speed, 0 * speed), 1)
    places = np.arange(1, len(times))
    knots = np.insert(times, places, times[:-1] + (share * lengths)[:, 0])
    return knots, np.insert(states, places, inner, axis=0)


def join(start: float, first: Reference, seconds: float, last: Reference) -> Trajectory:
    """Return the motion of least jerk from one state to another."""
    return hermite(np.array([start, start + seconds]), np.array([first[:3], last[:3]]))


def brake(start: float, state: Reference, seconds: float) -> Trajectory:
    """Return the stop of least jerk. Its deceleration peaks at 1.5 times the mean."""
    way = seconds * (state.velocity / 2 + seconds * state.acceleration / 12)
    return join(start, state, seconds, at_rest(state.position + way))


def lines(times: Array, positions: Array, at: Array) -> Array:
    """Return the points at the times `at` on the lines between `positions`, or their ends."""
    place = np.interp(at, times, np.arange(len(times)))
    left = place.astype(int)
    before, after = positions[left], positions[np.minimum(left + 1, len(times) - 1)]
    points: Array = before + (place - left)[:, None] * (after - before)
    return points


def rounded_lines(times: Array, positions: Array, width: float) -> Trajectory:
    """Return lines between the points, averaged by a triangle that reaches `width` s each way.

    An average adds no lag and no speed, and stays within the range of the points. The result is a
    cubic spline, from rest `width` before the first point to rest `width` after the last.
    """
    shifted = np.sort(np.concatenate((times - width, times, times + width)))
    knots = shifted[np.concatenate(([True], shifted[1:] - shifted[:-1] > 1e-7 * width))]
    at = np.concatenate((knots - width, knots, knots + width))
    before, here, after = lines(times, positions, at).reshape(3, len(knots), -1)
    acceleration = (before - 2 * here + after) / width**2
    first, last = acceleration[:-1], acceleration[1:]
    lengths = (knots[1:] - knots[:-1])[:, None]
    gains = lengths * (first + last) / 2
    coefficients = np.zeros((len(lengths), 6, positions.shape[1]))
    coefficients[:, 1] = gains.cumsum(axis=0) - gains
    ways = lengths * (coefficients[:, 1] + lengths * (first / 3 + last / 6))
    coefficients[:, 0] = positions[0] + ways.cumsum(axis=0) - ways
    coefficients[:, 2] = first / 2
    coefficients[:, 3] = (last - first) / (6 * lengths)
    return Trajectory(knots, coefficients)
