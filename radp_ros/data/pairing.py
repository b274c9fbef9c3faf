"""Joint states and commanded torques, which arrive apart and may be lost, into samples."""

from array import array
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.data.conditioning import MOST_SAMPLES
from radp_ros.data.samples import Samples
from radp_ros.settings import Joint

_STATES_KEPT = 4096  # A second's worth at the fastest drivers' rate.
_PATIENCE_NS = 250_000_000  # By the stamps: how long a command waits for the state it answers.
_RUNS_KEPT = 8  # In memory. Older runs are recalled from their recordings.


@dataclass(frozen=True)
class _Command:
    stamp_ns: int
    run: str
    torque: Array
    position: Array | None


class Pairing:
    """Pairs by stamp. A command that carries its position needs no state, unless effort is used."""

    def __init__(
        self, joints: Sequence[Joint], recall: Callable[[str], Samples | None] | None
    ) -> None:
        self._count = len(joints)
        self._needs_effort = any(joint.disturbance != "none" for joint in joints)
        self._recall = recall
        self._states: dict[int, tuple[Array | None, Array | None]] = {}
        self._waiting: deque[_Command] = deque(maxlen=_STATES_KEPT)
        self._last_state = self._last_command = -1
        # Per run: rows of time, position, command and effort, and how many values were drained.
        self._rows: dict[str, array[float]] = {}
        self._drained: dict[str, int] = {}

    def add_state(self, stamp_ns: int, position: ArrayLike, effort: ArrayLike | None) -> None:
        if stamp_ns < self._last_state - _PATIENCE_NS:  # The clock restarted: stamps will repeat.
            self._states.clear()
        self._states[stamp_ns] = self._per_joint(position), self._per_joint(effort)
        if len(self._states) > _STATES_KEPT:
            del self._states[next(iter(self._states))]
        self._last_state = stamp_ns
        self._pair()

    def add_command(
        self, stamp_ns: int, run: str, phase: str, torque: ArrayLike, position: ArrayLike | None
    ) -> None:
        self._last_command = stamp_ns
        if phase == "explore" and (sent := self._per_joint(torque)) is not None:
            self._waiting.append(_Command(stamp_ns, run, sent, self._per_joint(position)))
        self._pair()

    def _per_joint(self, values: ArrayLike | None) -> Array | None:
        copy = np.array(() if values is None else values, dtype=float)
        return copy if copy.shape == (self._count,) else None

    def _pair(self) -> None:
        while self._waiting:
            command = self._waiting[0]
            position, effort = self._states.get(command.stamp_ns, (None, None))
            lacks = position is None and (self._needs_effort or command.position is None)
            if lacks and self._last_state < command.stamp_ns > self._last_command - _PATIENCE_NS:
                return
            self._waiting.popleft()
            position = position if command.position is None else command.position
            if position is None:
                continue
            if effort is None or not self._needs_effort:
                effort = np.full(self._count, np.nan)
            rows = self._rows_of(command.run)
            if len(rows) < MOST_SAMPLES * (1 + 3 * self._count):
                rows.extend([command.stamp_ns / 1e9, *position, *command.torque, *effort])

    def _rows_of(self, run: str) -> "array[float]":
        if run not in self._rows:
            self._rows[run] = self._recalled(run)
            self._drained[run] = len(self._rows[run])
            if len(self._rows) > _RUNS_KEPT:
                oldest = next(iter(self._rows))
                del self._rows[oldest], self._drained[oldest]
        return self._rows[run]

    def _recalled(self, run: str) -> "array[float]":
        earlier = self._recall(run) if self._recall else None
        if earlier is None:
            return array("d")
        effort = np.nan * earlier.command if earlier.effort is None else earlier.effort
        table = np.column_stack([earlier.time, earlier.position, earlier.command, effort])
        return array("d", table.astype(float).tobytes())

    def _samples(self, rows: "array[float]") -> Samples:
        table = np.array(rows).reshape(-1, 1 + 3 * self._count)
        position, command, effort = np.split(table[:, 1:], 3, axis=1)
        return Samples(table[:, 0], position, command, None, effort if self._needs_effort else None)

    def heard(self, until_ns: int) -> bool:
        """Return whether the commands have come as far as this stamp, and all are paired."""
        return self._last_command >= until_ns and not self._waiting

    def drain(self) -> list[tuple[str, Samples]]:
        fresh = [(run, rows[self._drained[run] :]) for run, rows in self._rows.items()]
        self._drained = {run: len(rows) for run, rows in self._rows.items()}
        return [(run, self._samples(rows)) for run, rows in fresh if rows]

    def recordings(self, run: str) -> list[Samples]:
        return [self._samples(self._rows[run] if run in self._rows else self._recalled(run))]
