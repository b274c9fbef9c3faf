"""Feedback gains as a closed form of the mass matrix."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from radp_ros.arrays import Array


@cache
def _triangle(count: int) -> tuple[Array, Array]:
    rows, columns = np.triu_indices(count)
    return rows, columns


def features(mass: Array, scale: Array) -> Array:
    """Return N_ij / (√N_ii + √N_jj) for i ≤ j, row by row, where N_ij = scale_i·M_ij·scale_j.

    To first order in N's off-diagonal entries these are the entries of √N (half of them, on the
    diagonal), and an inertia's optimal damping grows with that root. `mass` may be a stack.
    """
    rows, columns = _triangle(len(scale))
    root = np.sqrt(mass.diagonal(0, -2, -1))
    return mass[..., rows, columns] / (
        root[..., rows] / scale[columns] + root[..., columns] / scale[rows]
    )


@dataclass(frozen=True, eq=False)
class Schedule:
    """û = −K·(q − q_ref, v − v_ref), where K = constant + features(M)·projection·weights.

    For J joints, `constant` has the shape (J, 2J), `projection` (J·(J + 1)/2, R), and `weights`
    (R, 2J²), whose rows are matrices like K, row by row.
    """

    scale: Array
    constant: Array
    projection: Array
    weights: Array

    def __call__(self, mass: Array) -> Array:
        """Return K = (kp, kd) for a mass matrix, or for each of a stack."""
        change = features(mass, self.scale) @ self.projection @ self.weights
        return self.constant + change.reshape(*mass.shape[:-1], -1)
