"""The history of a run, for plots and tests."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Trace:
    """`time` (s) and `phase` (names) have shape (N,), the others (N, joints)."""

    time: Array
    position: Array
    velocity: Array
    torque: Array
    phase: Array

    @property
    def phases(self) -> list[str]:
        """The phases in the order in which they came."""
        starts = np.flatnonzero(self.phase[1:] != self.phase[:-1]) + 1
        return [str(phase) for phase in (*self.phase[:1], *self.phase[starts])]


class TraceBuilder:
    """Keeps at most `capacity` evenly spaced samples of a run of any length."""

    def __init__(self, capacity: int = 20_000) -> None:
        self._capacity = capacity
        self._rows: list[tuple[float, ...]] = []
        self._phases: list[str] = []
        self._stride = 1
        self._seen = 0

    def add(
        self,
        time: float,
        position: Sequence[float],
        torque: Sequence[float],
        phase: str,
        velocity: Sequence[float] = (),
    ) -> None:
        """Note one sample. With no `velocity`, it is taken from the positions."""
        if self._seen % self._stride == 0:
            speeds = velocity or [np.nan] * len(position)
            self._rows.append((time, *position, *speeds, *torque))
            self._phases.append(phase)
            if len(self._rows) > self._capacity:
                self._rows, self._phases = self._rows[::2], self._phases[::2]
                self._stride *= 2
        self._seen += 1

    def build(self) -> Trace:
        table = np.array(self._rows, dtype=float) if self._rows else np.empty((0, 1))
        time = table[:, 0]
        position, velocity, torque = np.hsplit(table[:, 1:], 3)
        if len(time) > 1 and np.isnan(velocity).any():
            steps = np.maximum(np.gradient(time), 1e-9)
            velocity = np.gradient(position, axis=0) / steps[:, None]
        return Trace(time, position, velocity, torque, np.array(self._phases, dtype=str))
