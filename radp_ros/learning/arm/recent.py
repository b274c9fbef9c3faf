"""The last minute of an arm's motion under its own job, in bounded memory."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples

MOST_SECONDS = 60
_BLOCK_NS = 1_000_000_000
_MOST_PER_BLOCK = 10_000
"""Samples. It bounds a block even if the stamps stand still."""
_STILL = 0.005
"""rad or m. A second in which no joint moves this far shows nothing, and is not kept."""


class RecentMotion:
    """Samples of the latest run only, in blocks of a second."""

    def __init__(self, count: int) -> None:
        self._count, self._run, self._begun_ns = count, "", 0
        self._open: list[Array] = []
        self._blocks: deque[Array] = deque(maxlen=MOST_SECONDS)

    def add(self, stamp_ns: int, run: str, torque: ArrayLike, position: ArrayLike) -> None:
        if run != self._run:
            self._run, self._open = run, []
            self._blocks.clear()
        if not 0 <= stamp_ns - self._begun_ns < _BLOCK_NS or len(self._open) >= _MOST_PER_BLOCK:
            self._blocks.extend(self._unfinished())
            self._open, self._begun_ns = [], stamp_ns
        row = np.concatenate([[stamp_ns / 1e9], position, torque])
        if len(row) == 1 + 2 * self._count:
            self._open.append(row)

    def recordings(self, run: str, seconds: int = MOST_SECONDS) -> list[Samples]:
        """Return the last `seconds` of motion, if this is the latest run."""
        blocks = [*self._blocks, *self._unfinished()][-seconds:]
        if run != self._run or not blocks:
            return []
        table = np.concatenate(blocks)
        position, command = np.split(table[:, 1:], 2, axis=1)
        return [Samples(table[:, 0], position, command)]

    def _unfinished(self) -> list[Array]:
        block = np.array(self._open).reshape(-1, 1 + 2 * self._count)
        moved = len(block) and np.ptp(block[:, 1 : 1 + self._count], axis=0).max() > _STILL
        return [block] if moved else []
