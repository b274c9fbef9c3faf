"""The filter that keeps a joint's feedback torque from exciting its resonance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array

HIGHEST = 0.45  # Of the rate. The bilinear transform has no notch at Nyquist's frequency.


@dataclass(frozen=True)
class Notch:
    """(s² + 2·depth·width·ω·s + ω²) / (s² + 2·width·ω·s + ω²), with ω = 2π·`frequency` in Hz.

    `depth` is the gain at the centre, and `width` the poles' damping ratio, 1 / 2Q.
    """

    frequency: float
    width: float
    depth: float

    def coefficients(self, period: float) -> tuple[float, float, float, float, float]:
        """Return (b0, b1, b2, a1, a2) of the sampled filter, which has the same centre."""
        angle = 2 * math.pi * min(self.frequency * period, HIGHEST)
        poles, middle = self.width * math.sin(angle), -2 * math.cos(angle)
        zeros, lead = self.depth * poles, 1 + poles
        b0, b1, b2, a2 = (term / lead for term in (1 + zeros, middle, 1 - zeros, 1 - poles))
        return b0, b1, b2, b1, a2

    def at(self, frequency: Array, period: float) -> Array:
        """Return the sampled filter's complex gain."""
        b0, b1, b2, a1, a2 = self.coefficients(period)
        late = np.exp(-2j * np.pi * frequency * period)
        return (b0 + late * (b1 + late * b2)) / (1 + late * (a1 + late * a2))


class NotchFilters:
    """Each joint's notch, if it has one. They start as if their first input had always stood."""

    def __init__(self, notches: Sequence[Notch | None], period: float) -> None:
        self._terms = {j: notch.coefficients(period) for j, notch in enumerate(notches) if notch}
        self._states: dict[int, tuple[float, float]] = {}

    def __call__(self, torque: list[float]) -> list[float]:
        """Filter one sample in place, and return it."""
        for j, (b0, b1, b2, a1, a2) in self._terms.items():
            new = torque[j]
            first, second = self._states.get(j) or ((1 - b0) * new, (b2 - a2) * new)
            out = torque[j] = b0 * new + first
            self._states[j] = b1 * new - a1 * out + second, b2 * new - a2 * out
        return torque
