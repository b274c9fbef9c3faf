"""From the true state to what a driver would publish."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass

from radp_ros.settings.simulation import SimSettings

_FILLERS = {"missing": (), "nan": (math.nan,), "garbage": (-3.5e-308,)}


@dataclass(frozen=True)
class Sensed:
    """The fields of one JointState. `velocity` and `effort` may be empty."""

    stamp_ns: int
    names: tuple[str, ...]
    position: tuple[float, ...]
    velocity: tuple[float, ...]
    effort: tuple[float, ...]


class Sensors:
    """Encoders, torque sensors and the link that carries their messages."""

    def __init__(self, sim: SimSettings, names: tuple[str, ...]) -> None:
        self._sim = sim
        self._names = names
        self._random = random.Random(f"sensors {sim.seed}")
        self._count = math.tau / 2**sim.encoder_bits if sim.encoder_bits else 0.0
        self._last: tuple[int, tuple[float, ...]] | None = None

    def sense(
        self,
        stamp_ns: int,
        position: Sequence[float],
        velocity: Sequence[float],
        effort: Sequence[float],
    ) -> Sensed | None:
        """Return the next message, or None if it is lost."""
        sim = self._sim
        angles = self._noisy(position, sim.position_noise)
        if self._count:
            angles = tuple([round(angle / self._count) * self._count for angle in angles])
        if sim.velocity == "difference":
            velocity = self._differences(stamp_ns, angles)
        if sim.loss and self._random.random() < sim.loss:
            return None
        if sim.wrap:
            angles = tuple([math.remainder(angle, math.tau) for angle in angles])
        return Sensed(
            stamp_ns,
            self._names,
            angles,
            self._field(sim.velocity, velocity, sim.velocity_noise),
            self._field(sim.effort, effort, sim.effort_noise),
        )

    def _differences(self, stamp_ns: int, angles: tuple[float, ...]) -> list[float]:
        then, before = self._last or (stamp_ns - 1, angles)
        self._last = stamp_ns, angles
        return [(a - b) * 1e9 / (stamp_ns - then) for a, b in zip(angles, before, strict=True)]

    def _field(self, kind: str, values: Sequence[float], noise: float) -> tuple[float, ...]:
        if kind in _FILLERS:
            return _FILLERS[kind] * len(values)
        return self._noisy(values, noise)

    def _noisy(self, values: Sequence[float], noise: float) -> tuple[float, ...]:
        if not noise:
            return tuple(values)
        return tuple([self._random.gauss(value, noise) for value in values])
