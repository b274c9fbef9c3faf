"""The regression behind the model, measured in acceleration rather than in torque.

Plain least squares on the torque shrinks the inertia toward zero whenever part of the motion has
another cause, because a small inertia makes that part cheap. Near a resonance it shrinks it by
half or more. So the fit minimises  log |misfit|² − (2/J)·log det M:  the likelihood of the motion
given the torque. For one joint that is the regression of the acceleration on the torque.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from radp_ros.arrays import Array

_RIDGE = 1e-7  # Of a column's norm. It keeps a fit to poor data finite, for a check to name.


@dataclass(frozen=True, eq=False)
class Solution:
    """The unknowns, the objective above, and the squared misfit.

    `driven` is the share of the acceleration, beyond what the state predicts, that the torque
    explains. It is negative if the joints move against the torque.
    """

    unknowns: Array
    objective: float
    misfit: float
    driven: float


class Regression:
    """One factorisation, which serves every prefix of the columns and every mix of the targets.

    `columns` yields the design's columns, so that a whole arm's tall matrix is held only once.
    `inertia[i, j, k]` is the share of unknown k in the mean inertia matrix. A squared misfit below
    `floor` counts as none.
    """

    def __init__(
        self, columns: Iterable[Array], targets: Array, inertia: Array, floor: float
    ) -> None:
        size = inertia.shape[2]
        triangle, norms = _triangle(columns, size, targets)
        self.root = scipy.linalg.solve_triangular(triangle[:size, :size], np.eye(size))
        self.root /= norms[:, None]
        self.projected = triangle[:, size:]
        self._inertia = (inertia + inertia.transpose(1, 0, 2)) / 2 @ self.root
        self._floor = floor

    def solve(self, size: int, mix: Array) -> Solution:
        """Fit the first `size` columns to the targets, mixed with these weights."""
        projected = self.projected @ mix
        misfit = float(np.square(projected[size:]).sum()) + self._floor
        inertia = self._inertia[:, :, :size]
        plain = inertia @ projected[:size]
        if len(plain) == 1:
            shift = misfit * inertia[0, 0] / (plain[0, 0] or 1e-150)
            sign = np.sign(plain[0, 0])
        else:
            sign = np.sign(np.trace(plain)) or 1.0
            shift = sign * _shift(sign * plain, inertia, misfit)
        total = misfit + float(shift @ shift)
        volume = np.linalg.slogdet(plain + inertia @ shift)[1]
        unknowns = self.root[:size, :size] @ (projected[:size] + shift)
        objective = np.log(total) - 2 * volume / len(plain)
        return Solution(unknowns, float(objective), total, float(sign * misfit / total))


def _triangle(columns: Iterable[Array], size: int, targets: Array) -> tuple[Array, Array]:
    """Return R of the scaled columns beside the targets and above the ridge, and their norms."""
    rows, width = len(targets), size + targets.shape[1]
    whole, norms = np.empty((rows + width, width), order="F"), np.empty(size)
    for k, column in enumerate(columns):
        norms[k] = np.linalg.norm(column) or 1.0
        whole[:rows, k] = column / norms[k]
    whole[:rows, size:], whole[rows:] = targets, _RIDGE * np.eye(width)
    # The recursive form is much faster than `scipy.linalg.qr` on a whole arm's tall matrix.
    factors = scipy.linalg.lapack.dgeqrt(min(width, 64), whole, overwrite_a=True)[0]
    return np.triu(factors[:width]), norms


def _shift(plain: Array, inertia: Array, misfit: float) -> Array:
    """Return the least costly move from the plain fit, by damped Newton steps that keep M > 0."""
    count = len(plain)
    upper = np.triu_indices(count)
    moves = np.linalg.qr(inertia[upper].T)[0]
    effect = (inertia @ moves).transpose(2, 0, 1)
    values, vectors = np.linalg.eigh(plain)
    raised = (vectors * np.maximum(np.abs(values), 1e-6 * np.abs(values).max())) @ vectors.T
    move = np.linalg.lstsq((inertia @ moves)[upper], (raised - plain)[upper], rcond=None)[0]
    for _ in range(100):
        variance = (misfit + move @ move) / count
        relative = np.linalg.pinv(plain + np.tensordot(move, effect, axes=1)) @ effect
        slope = move / variance - np.trace(relative, axis1=1, axis2=2)
        curvature = np.eye(len(move)) / variance + np.einsum("aij,bji->ab", relative, relative)
        step = np.linalg.solve(curvature, slope)
        decrement = np.sqrt(abs(step @ slope))
        move -= step / (1 + decrement)
        if decrement < 1e-3:
            break
    return moves @ move
