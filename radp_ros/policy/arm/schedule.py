"""Feedback gains as a closed form of the mass matrix and of gravity's stiffness."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from radp_ros.arrays import Array


@cache
def _triangle(count: int) -> tuple[Array, Array]:
    rows, columns = np.triu_indices(count)
    return rows, columns


def features(mass: Array, stiffness: Array, scale: Array) -> Array:
    """Return N_ij / (√N_ii + √N_jj), and then S_ij, each for i ≤ j and row by row.

    N_ij is scale_i·M_ij·scale_j, and S is the holding torque's derivative by the position. To
    first order in N's off-diagonal entries the quotients are the entries of √N (half of them, on
    the diagonal), and an inertia's optimal damping grows with that root. M and S may be stacks.
    """
    rows, columns = _triangle(len(scale))
    root = np.sqrt(mass.diagonal(0, -2, -1))
    sums = root[..., rows] / scale[columns] + root[..., columns] / scale[rows]
    return np.concatenate([mass[..., rows, columns] / sums, stiffness[..., rows, columns]], -1)


@dataclass(frozen=True, eq=False)
class Schedule:
    """û = −K·(q − q_ref, v − v_ref), where K = constant + features(M, S)·projection·weights.

    For J joints, `constant` has the shape (J, 2J), `projection` (J·(J + 1), R), and `weights`
    (R, 2J²), whose rows are matrices like K, row by row. Cautious gains are in proportion to the
    inertia instead: `inertial` = (a, b) adds (a·M, b·M).
    """

    scale: Array
    constant: Array
    projection: Array
    weights: Array
    inertial: Array

    def __call__(self, mass: Array, stiffness: Array) -> Array:
        """Return K = (kp, kd) for one pose, or for each of a stack."""
        change = features(mass, stiffness, self.scale) @ self.projection @ self.weights
        gain = self.constant + change.reshape(*mass.shape[:-1], -1)
        stiff, damped = self.inertial.tolist()
        return gain + np.concatenate([stiff * mass, damped * mass], -1) if stiff or damped else gain

    def scaled(self, stiff: float, damped: float) -> "Schedule":
        """Return the schedule with every kp and every kd multiplied by these."""
        count = len(self.scale)
        factors = np.repeat([stiff, damped], count)
        weights, inertial = self.weights * np.tile(factors, count), self.inertial * (stiff, damped)
        return Schedule(self.scale, self.constant * factors, self.projection, weights, inertial)
