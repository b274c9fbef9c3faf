"""The loop at each of a set of poses as the controller closes it: sampled, late and filtered."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.loop import MOST_SENSITIVITY, MeasuredLoop
from radp_ros.dynamics.frequency.notch import Notch
from radp_ros.dynamics.frequency.response import FrequencyResponse
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.dynamics.rigid_body.springs import SpringyLoop
from radp_ros.dynamics.sampled_loop import LARGEST_MARGIN, Loop
from radp_ros.learning.synthesis.robust import has_margin

_SOFTER = (1.0, 0.8, 1.25)
"""Factors on the fitted softness: its error, and the stiffening of a gearbox under load."""
_SHARE = 0.6
"""Of the loudest loop. Joints whose loops come this close to it share the blame."""


@dataclass(frozen=True, eq=False)
class Link:
    """What lies between the law and the rigid bodies. Times are in s.

    Attributes:
        spare: The part of each rotor's inertia that the data leave in doubt. A loop is the quicker
            the lighter its joint, so the margins must hold without it too.
        proven: Gains that the arm has run under, if no more will be measured. A joint's loop may
            be quicker than theirs only if its response was measured wherever that matters.
        springs: The rotors' inertias and the softnesses, if a spring was found.
    """

    period: float
    lag: float
    velocity_filter: float
    spare: Array
    responses: tuple[FrequencyResponse, ...]
    notches: tuple[Notch | None, ...] = ()
    proven: Array | None = None
    springs: tuple[Array, Array] | None = None

    @property
    def delay(self) -> float:
        """The whole delay of the damping torque: half a period each for hold and difference."""
        return self.lag + self.period + self.velocity_filter

    def loop(self, linear: LinearModel, gain: Array) -> Loop:
        drift, push = linear.state_space()
        return Loop(drift, push, push, -gain, self.period, self.lag, self.velocity_filter)

    def measured(self, linear: LinearModel, gain: Array) -> MeasuredLoop:
        timing = self.period, self.lag, self.velocity_filter
        return MeasuredLoop(linear, gain, self.responses, *timing, self.notches)

    def springy(self, linear: LinearModel, gain: Array) -> list[SpringyLoop]:
        """Return the loops through the fitted springs that must be stable, the likeliest first."""
        if self.springs is None:
            return []
        fields = linear, gain, self.responses, self.period, self.lag, self.velocity_filter
        rotor, softness = self.springs
        return [
            SpringyLoop(*fields, self.notches, rotor=rotor, softness=factor * softness)
            for factor in _SOFTER
        ]

    def lightest(self, linear: LinearModel) -> LinearModel:
        return dataclasses.replace(linear, inertia=linear.inertia - np.diag(self.spare))

    def loops(self, linear: LinearModel, gain: Array) -> list[Loop]:
        """Return the loops that must be stable at one pose."""
        return [
            self.loop(it, gain) for it in (self.lightest(linear), linear)[: 1 + self.spare.any()]
        ]

    def at_fault(self, linear: LinearModel, gain: Array) -> Array:
        """Return which joints must be gentler at this pose: none, if the loop has its margins."""
        rates = crossovers(self.lightest(linear), gain)
        if not all(map(has_margin, self.loops(linear, gain))):
            return rates >= _SHARE * rates.max()
        if loops := self.springy(linear, gain):
            over = loops[0].peak_sensitivity > MOST_SENSITIVITY
            if over.any() and not over.all():
                return over
            for loop in loops:
                if over.all() or not loop.stable():
                    return loop.ringing() >= _SHARE * loop.ringing().max()
        measured = self.measured(linear, gain)
        if self.proven is None:
            return measured.rings()
        bolder = crossovers(linear, gain) > crossovers(linear, self.proven)
        return measured.rings() | (bolder & (measured.measured_to < measured.top))

    def sensitivity(self, linear: LinearModel, gain: Array) -> float:
        """Return the highest peak of any joint's sensitivity; infinite if the loop is unstable."""
        springy = self.springy(linear, gain)
        if not all(loop.stable() for loop in springy[1:]):
            return np.inf
        loops = self.measured(linear, gain), *springy[:1]
        return max(float(loop.peak_sensitivity.max()) for loop in loops)


def crossovers(linear: LinearModel, gain: Array) -> Array:
    """Return about the frequency, in rad/s, at which each joint's loop gain falls to 1."""
    return np.abs(np.linalg.solve(linear.inertia, gain[:, len(gain) :].T).diagonal())


def toppling(linear: LinearModel, gain: Array) -> float:
    """Return gravity's least stiffness as a share of the feedback's. At −1 the arm falls over."""
    shares = np.linalg.solve(gain[:, : len(gain)], linear.stiffness)
    return float(np.linalg.eigvals(shares).real.min())


def hardest(models: Sequence[LinearModel], gains: Sequence[Array] | Array) -> list[int]:
    """Return the poses at which each joint's loop is quickest, and where gravity pulls hardest."""
    pairs = list(zip(models, gains, strict=True))
    rates = np.array([crossovers(*pair) for pair in pairs])
    pulls = [toppling(*pair) for pair in pairs]
    return sorted({*rates.argmax(axis=0).tolist(), int(np.argmin(pulls))})


def least_margins(
    loops: Sequence[Loop], measured: Sequence[MeasuredLoop]
) -> tuple[float, float, float]:
    """Return the range of factors on the gain, and the further lag, that every loop tolerates."""
    low, high, delay = 0.0, LARGEST_MARGIN, np.inf
    for loop in loops:
        if not (loop.stable(gain=max(low, 1 / LARGEST_MARGIN)) and loop.stable(gain=high)):
            least, most = loop.gain_margins()
            low, high = max(low, least), min(high, most)
        if np.isinf(delay) or not loop.stable(delay=delay):
            delay = min(delay, loop.delay_margin())
    for each in measured:
        if not (each.stable(high) and each.stable(delay=delay)):
            own = each.margins()
            low, high, delay = max(low, own[0]), min(high, own[1]), min(delay, own[2])
    return low, high, delay
