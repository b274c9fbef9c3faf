"""Where the optimum would ring: the cheapest gains, with or without a notch, that do not.

Each joint is searched on its own, over a grid between its initial gains and the optimum. The loop
of all the joints together then has the last word.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.loop import MOST_SENSITIVITY, SHIFTS, MeasuredLoop, blind, winds
from radp_ros.dynamics.frequency.notch import HIGHEST, Notch

_CENTRES = (0.85, 1.0, 1.2, 1.6)  # Of the resonance. Off its centre, a notch turns its phase.
_WIDTHS = (0.25, 0.5, 1.0)  # Q = 2, 1 and ½.
_DEPTH = 0.03  # As deep as the sharpest resonance is high.
_GRID = (7, 16)  # Values of kp and of kd. The cost is flat enough for steps of a fifth.
_WORTH_A_NOTCH = 1.02  # The factor on the cost that a filter must save.
_GENTLER = 0.8  # On kd, and squared on kp, each time that the joints together still ring.
_MOST_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Remedy:
    """A loop that does not ring, and its cost over the rigid optimum's and the initial gains'."""

    loop: MeasuredLoop
    price: float
    saving: float


@dataclass(frozen=True, eq=False)
class _Joint:
    """One joint of the optimal `loop` as if it were alone. `weights` are q₁, q₂ and r."""

    loop: MeasuredLoop
    index: int
    weights: tuple[float, float, float]

    def own(self, matrix: Array) -> float:
        """Return the matrix's share in this joint's loop, where the others' inertia gives way."""
        mobility = np.linalg.inv(self.loop.model.inertia)[:, self.index]
        return float(matrix[self.index] @ mobility / mobility[self.index])

    def gains(self, gain: Array) -> Array:
        return np.array([self.own(half) for half in np.hsplit(gain, 2)])

    @cached_property
    def _body(self) -> tuple[float, float, Array]:
        model, s = self.loop.model, self.loop.s
        inertia, damping, stiffness = map(self.own, (model.inertia, model.damping, model.stiffness))
        return inertia, damping, (inertia * s + damping) * s + stiffness

    def _passed(self, notch: Notch | None) -> Array:
        loop = self.loop
        return loop.hold * (notch.at(loop.frequency, loop.period) if notch else 1)

    def _feedback(self, gains: Array, notch: Notch | None) -> Array:
        return self._passed(notch) * (gains[:, :1] + gains[:, 1:] * self.loop.difference)

    def calm(self, gains: Array, notch: Notch | None, doubting: bool) -> Array:
        """Return the rows (kp, kd) of `gains` that keep the sensitivity within its bound."""
        loop, impedance = self.loop, self._body[2]
        response, feedback = loop.responses[self.index], self._feedback(gains, notch)
        least = np.abs(impedance) * loop.counted[:, self.index] / MOST_SENSITIVITY
        if doubting:
            kept = ~blind(response.hidden(loop.frequency), feedback / impedance).any(axis=1)
            gains, feedback = gains[kept], feedback[kept]
        for shift in SHIFTS:
            closed = impedance + response.at(loop.frequency / shift) * feedback
            kept = (np.abs(closed) >= least).all(axis=1)
            kept[kept] = winds(closed[kept], 1)
            gains, feedback = gains[kept], feedback[kept]
        for ratio in response.slack(loop.frequency, self.index in loop.loose):
            kept = winds(impedance + ratio * feedback, 1)
            gains, feedback = gains[kept], feedback[kept]
        return gains

    def costs(self, gains: Array, notch: Notch | None = None, rigid: bool = False) -> Array:
        """Return each row's cost after a step and after a push, by Parseval's theorem."""
        loop, (inertia, damping, impedance) = self.loop, self._body
        ratio = 1 if rigid else loop.responses[self.index].at(loop.frequency)
        s, feedback = loop.s, self._feedback(gains, notch)
        kick = self._passed(notch) * gains[:, 1:] * loop.difference / s  # No damping of the step.
        closed, costs = impedance + ratio * feedback, []
        for step, start in ((1, inertia * s + damping + ratio * kick), (0, inertia)):
            position = start / closed
            signals = position, s * position - step, step * kick - feedback * position
            rate = sum(w * np.abs(it) ** 2 for w, it in zip(self.weights, signals, strict=True))
            costs.append(rate @ np.gradient(loop.frequency))
        return np.column_stack(costs)

    @cached_property
    def ideal(self) -> Array:
        return self.costs(self.gains(self.loop.gain)[None], rigid=True)

    def notches(self) -> list[Notch]:
        resonance, highest = self.loop.responses[self.index].resonance, HIGHEST / self.loop.period
        centres = [share * resonance for share in _CENTRES] if resonance else []
        return [Notch(f, width, _DEPTH) for f in centres if f < highest for width in _WIDTHS]

    def search(
        self, initial: Array, notches: list[Notch], doubting: bool
    ) -> tuple[Array, Notch | None] | None:
        """Return the best (kp, kd) and notch. A joint is never made softer than it began."""
        optimum = self.gains(self.loop.gain)
        if not optimum.min() > 0:
            return None
        least = np.clip(initial, optimum / 50, optimum) * (1.0, 0.5)
        sides = map(np.geomspace, least, optimum, _GRID)
        grid = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
        best, chosen = np.inf, None
        for notch in (None, *notches):
            if len(gains := self.calm(grid, notch, doubting)):
                prices = (self.costs(gains, notch) / self.ideal).mean(axis=1)
                if (price := prices.min() * (_WORTH_A_NOTCH if notch else 1)) < best:
                    best, chosen = price, (gains[prices.argmin()], notch)
        return chosen


def _joints(loop: MeasuredLoop, state_weights: Array, effort_weights: Array) -> list[_Joint]:
    weights = np.vstack([state_weights.reshape(2, -1), effort_weights]).T
    return [_Joint(loop, j, (q1, q2, r)) for j, (q1, q2, r) in enumerate(weights)]


def _ratios(joints: list[_Joint], other: MeasuredLoop, rigid: bool = False) -> Array:
    """Return the other loop's cost after a step and after a push, over the rigid optimum's."""
    each = zip(joints, other.notches, strict=True)
    costs = [it.costs(it.gains(other.gain)[None], notch, rigid) / it.ideal for it, notch in each]
    return np.vstack(costs).mean(axis=0)


def price_of(other: MeasuredLoop, loop: MeasuredLoop, weights: tuple[Array, Array]) -> float:
    """Return the cost of `other` over that of the optimal `loop`, were the joints rigid."""
    return float(_ratios(_joints(loop, *weights), other, rigid=True).mean())


def remedy(
    loop: MeasuredLoop,
    initial: Array,
    weights: tuple[Array, Array],
    *,
    filtering: bool,
    doubting: bool,
) -> Remedy | None:
    """Return the cheapest loop that does not ring, or else the `initial` gains if they are stable.

    `loop` is the optimum's, and `weights` are the cost's on the states and on the torques.
    `doubting` is as in `MeasuredLoop.rings`.
    """
    joints, count = _joints(loop, *weights), len(initial)
    shares, notches = np.ones((count, 2)), list[Notch | None]([None] * count)
    for j in np.flatnonzero(loop.rings(doubting)):
        joint = joints[j]
        if found := joint.search(joint.gains(initial), joint.notches() * filtering, doubting):
            shares[j], notches[j] = found[0] / joint.gains(loop.gain), found[1]

    # Dry friction stills a slight ringing, so the initial gains are as good as on a rigid joint.
    plain = loop.under(initial, (None,) * count)
    bar = _ratios(joints, plain, rigid=True)
    fallback = Remedy(plain, float(bar.mean()), 1.0) if plain.stable() else None
    for _ in range(_MOST_ROUNDS if count > 1 else 1):
        trial = loop.under(loop.gain * np.repeat(shares, count, axis=1), tuple(notches))
        if not (ringing := trial.rings(doubting)).any() and trial.stable():
            price = _ratios(joints, trial)
            better = fallback is None or np.all(price <= bar)
            found_loop = Remedy(trial, float(price.mean()), float((price / bar).mean()))
            return found_loop if better else fallback
        shares[ringing] *= (_GENTLER**2, _GENTLER)
    return fallback
