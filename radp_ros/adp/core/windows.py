"""Smooth, overlapping time windows, and integrals over them.

A signal is given either at the N stamps ("at nodes") or as its mean over each of the N − 1
intervals between them. Weighting a window by a sin² bump keeps every integral identity true and
removes the noise that the window's two end samples would bring.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable

_ELEMENTS_AT_ONCE = 2_000_000  # 16 MB in one product.


def require_enough(what: str, count: int, least: int) -> None:
    if count < least:
        fix = "Record longer unbroken motion."
        raise NotLearnable("samples", f"there are {count} {what}, and {least} are needed. {fix}")


def midpoints(at_nodes: Array) -> Array:
    """Return the mean of each two neighbouring samples."""
    return (at_nodes[1:] + at_nodes[:-1]) / 2


@dataclass(frozen=True, eq=False)
class Windows:
    """Window k gives weight `bump[k, l]` to interval `index[k, l]`, which lasts `step[...]`."""

    index: Array
    bump: Array
    step: Array

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, chosen: Array) -> "Windows":
        return Windows(self.index[chosen], self.bump[chosen], self.step)

    def weighted(self, weights: Array) -> "Windows":
        """Return these windows with each one's integrals multiplied by its weight."""
        return Windows(self.index, self.bump * weights[:, None], self.step)

    @cached_property
    def _measure(self) -> Array:
        return self.bump * self.step[self.index]

    def _batches(self, width: int) -> Iterator[slice]:
        size = max(_ELEMENTS_AT_ONCE // max(self.index.shape[1] * width, 1), 1)
        return (slice(first, first + size) for first in range(0, max(len(self), 1), size))

    def _sum(self, weights: Array, values: Array) -> Array:
        values = np.ascontiguousarray(values)
        parts = [
            (weights[batch, None, :] @ values[self.index[batch]])[:, 0]
            for batch in self._batches(values.shape[1])
        ]
        return np.concatenate(parts)

    def integral(self, values: Array) -> Array:
        """Return ∫ w·f dt for interval means f of shape (N − 1, K)."""
        return self._sum(self._measure, values)

    def increment(self, at_nodes: Array) -> Array:
        """Return ∫ w df for samples f of shape (N, K)."""
        return self._sum(self.bump, np.diff(at_nodes, axis=0))

    def products(self, left: Array, right: Array) -> Array:
        """Return ∫ w·left·rightᵀ dt, of shape (windows, K, M)."""
        left, right = np.ascontiguousarray(left), np.ascontiguousarray(right)
        parts = [
            left[self.index[batch]].transpose(0, 2, 1)
            @ (right[self.index[batch]] * self._measure[batch, :, None])
            for batch in self._batches(left.shape[1] + right.shape[1])
        ]
        return np.concatenate(parts)


def bump_windows(time: Array, length: float, hop: float, usable: Array) -> Windows:
    """Return a window of `length` every `hop` seconds, wherever all its intervals are `usable`."""
    edges = np.flatnonzero(np.diff(np.concatenate([[False], usable, [False]]).astype(int)))
    starts = np.concatenate(
        [np.empty(0)]
        + [
            np.arange(time[first], time[last] - length * (1 - 1e-9), hop)
            for first, last in edges.reshape(-1, 2)
        ]
    )
    middle = midpoints(time)
    first, last = np.searchsorted(middle, starts), np.searchsorted(middle, starts + length)
    index = first[:, None] + np.arange((last - first).max(initial=1))
    inside = index < last[:, None]
    index = np.where(inside, index, first[:, None])
    bump = np.sin(np.pi * (middle[index] - starts[:, None]) / length) ** 2 * inside
    return Windows(index, bump, np.diff(time))
