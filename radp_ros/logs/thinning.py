"""Keeping the liveliest pieces of a log that is too long to hold in memory."""

import heapq
import math
import random
from collections.abc import Sequence
from typing import Generic, TypeVar

import numpy as np

from radp_ros.arrays import Array
from radp_ros.logs.options import LogOptions
from radp_ros.settings import Joint

KEPT_VALUES = 7_000_000  # 56 MB: for seven joints, the most samples that the learner takes.
PIECE_ROWS = 20_000  # Long beside the learner's windows, so that the cuts cost few of them.
_NEAR = 1.5  # Regions from the target within which motion counts.

_Piece = TypeVar("_Piece")


class Thinning(Generic[_Piece]):
    """Takes a log piece by piece. Once it is full, each new piece pushes out the dullest."""

    def __init__(self, joints: Sequence[Joint], width: int, options: LogOptions) -> None:
        """`width` is the number of values that a row will take."""
        self._joints, self._options = joints, options
        self._most_rows = KEPT_VALUES // width
        self._heap: list[tuple[float, int, int, _Piece]] = []
        self._rows = self._seen = 0
        self._origin, self._latest, self._marked = math.nan, -math.inf, False
        # Without luck, a robot that repeats one cycle would give many copies of one part of it.
        self._luck = random.Random(0)

    def add(
        self,
        piece: _Piece,
        rows: int,
        time: Array,
        positions: Sequence[Array],
        marked: bool = False,
    ) -> None:
        """Offer a piece, with its times in s and each joint's positions.

        `marked` pieces go before all others, and the first of them is where the log starts.
        """
        score = _liveliness(self._joints, positions) * self._luck.uniform(0.5, 1.0) + marked
        if len(time := time[np.isfinite(time)]):
            if math.isnan(self._origin) or marked > self._marked:
                self._origin, self._marked, score = time[0], marked, math.inf
            score = self._within_range(time - self._origin, score)
        heapq.heappush(self._heap, (score, self._seen, rows, piece))
        self._rows, self._seen = self._rows + rows, self._seen + rows
        while self._rows > self._most_rows and self._heap[0][0] < math.inf:
            self._rows -= heapq.heappop(self._heap)[2]

    def kept(self) -> list[_Piece]:
        """Hand over the pieces that are left, in the log's order."""
        if self._rows < self._seen:
            self._options.note(
                f"it is long, so of its {self._seen:,} samples only the {self._rows:,} with the "
                "most motion are used. `--start` and `--end` choose a part."
            )
        entries, self._heap = sorted(self._heap, key=lambda entry: entry[1]), []
        return [entry[3] for entry in entries]

    def _within_range(self, elapsed: Array, score: float) -> float:
        start, end = self._options.start, self._options.end
        if score == math.inf or (start is None and end is None):
            return score
        # Where a clock runs back, only the whole log can tell which samples the range means.
        ran_back = np.diff(elapsed, prepend=self._latest).min() < -1.0
        self._latest = math.inf if ran_back else elapsed[-1]
        if ran_back:
            return math.inf
        outside = elapsed[-1] < (start or 0.0) or (end is not None and elapsed[0] > end)
        return -1.0 if outside else score


def _liveliness(joints: Sequence[Joint], positions: Sequence[Array]) -> float:
    """Return from 0 to 1 how much of the range to learn over the joints move through."""
    scores = []
    for joint, position in zip(joints, positions, strict=True):
        centre, reach = joint.target, joint.region_position
        if "region_position" in joint.derived:
            lower, upper = joint.workspace or (joint.lower, joint.upper)
            centre, reach = (lower + upper) / 2, min((upper - lower) / 2, math.pi)
        offset = position[np.abs(position) < 1e9] - centre
        if joint.kind != "prismatic":
            offset = (offset + math.pi) % (2 * math.pi) - math.pi
        share = np.append(offset, offset[-1:] if len(offset) else 0.0) / reach
        scores.append(share.clip(-1, 1).std() * np.mean(np.abs(share) < _NEAR))
    return float(np.mean(scores))
