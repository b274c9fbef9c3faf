"""The reference over time: motions one after another, and then rest."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning.envelope import Envelope
from radp_ros.planning.trajectory import Reference, Trajectory, at_rest, hermite, lines


class Effort(NamedTuple):
    """Extra feed-forward: lines between values, and the last value after them."""

    times: Array
    values: Array

    def at(self, times: Array) -> Array:
        first, last = self.times.searchsorted((times[0], times[-1]))
        near = slice(max(first - 1, 0), last + 1)
        return lines(self.times[near], self.values[near], times)


class _Piece(NamedTuple):
    motion: Trajectory
    effort: Effort | None
    rest: Reference


class Timeline:
    """Each motion lasts until the next one starts. If it ends sooner, the reference rests."""

    def __init__(self, position: Array) -> None:
        self._rest = at_rest(position)
        self._pieces: deque[_Piece] = deque()

    @property
    def end(self) -> float:
        return self._pieces[-1].motion.end if self._pieces else -np.inf

    @property
    def destination(self) -> Array:
        return (self._pieces[-1].rest if self._pieces else self._rest).position

    def advance(self, now: float) -> Reference:
        """Return the reference, and forget what came before."""
        pieces = self._pieces
        while pieces and (
            now >= pieces[0].motion.end or (len(pieces) > 1 and now >= pieces[1].motion.start)
        ):
            self._rest = pieces.popleft().rest
        return self.at(now)

    def at(self, time: float) -> Reference:
        current = None
        for piece in self._pieces:
            if piece.motion.start > time:
                break
            current = piece
        if current is None:
            return self._rest
        if time >= current.motion.end:
            return current.rest
        reference = current.motion.sample(time)
        if current.effort is None:
            return reference
        return reference._replace(effort=current.effort.at(np.array([time]))[0])

    def replace(self, motions: Iterable[Trajectory], effort: Effort | None = None) -> None:
        """Put `motions` in place of everything from their start on."""
        motions = list(motions)
        while self._pieces and self._pieces[-1].motion.start >= motions[0].start:
            self._pieces.pop()
        last = motions[-1]
        rest = at_rest(
            last.sample(last.end).position, None if effort is None else effort.values[-1]
        )
        self._pieces.extend(_Piece(motion, effort, rest) for motion in motions)

    def slow_to_rest(self, now: float, envelope: Envelope) -> None:
        """Stop along the path by slowing its clock, so that only checked poses are visited."""
        present = self.at(now)
        seconds = envelope.stopping_time(present.velocity)
        seconds = max(seconds, envelope.stopping_time(self.at(now + seconds / 4).velocity))
        share = np.linspace(0.0, 1.0, 13)
        clock = now + seconds * (share - share**3 + share**4 / 2)
        rate = (1 - 3 * share**2 + 2 * share**3)[:, None]
        change = (6 * (share**2 - share) / seconds)[:, None]
        states = np.array([self.at(time)[:3] for time in clock])
        states[:, 2] = states[:, 2] * rate**2 + states[:, 1] * change
        states[:, 1] *= rate
        times = now + seconds * share
        fading = None if present.effort is None else Effort(times, rate * present.effort)
        self.replace([hermite(times, states)], fading)
