"""Least squares on columns scaled to one size, without normal equations."""

import numpy as np
import scipy.linalg

from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable


def column_norms(matrix: Array) -> Array:
    """Return each column's norm, or 1 for a column of zeros."""
    norms = np.linalg.norm(matrix, axis=0)
    return np.where(norms > 0, norms, 1.0)


def solve(matrix: Array, target: Array) -> tuple[Array, float]:
    """Return the weights that best give `target`, and the residual relative to it."""
    norms = column_norms(matrix)
    weights = scipy.linalg.lstsq(
        matrix / norms, target, cond=1e-12, lapack_driver="gelsy", check_finite=False
    )[0]
    weights = (weights.T / norms).T
    residual = np.linalg.norm(matrix @ weights - target) / (np.linalg.norm(target) or 1.0)
    return weights, float(residual)


def excitation(matrix: Array) -> float:
    """Return the least eigenvalue of ΘᵀΘ / l, with each column of Θ scaled to unit RMS."""
    if len(matrix) < matrix.shape[1]:
        return 0.0
    return float(scipy.linalg.svdvals(matrix / column_norms(matrix))[-1] ** 2)


def require_excitation(matrix: Array, least: float, fix: str) -> float:
    """Return the `excitation`, or raise `NotLearnable` if it is below `least`."""
    if not (found := excitation(matrix)) >= least:
        figure = f"the least eigenvalue of the scaled ΘᵀΘ/l is {found:.2g}"
        raise NotLearnable("excitation", f"{figure}, and must be {least:g}. {fix}")
    return found


def leeway(matrix: Array, misfit: float, measure: Array) -> float:
    """Return the largest |`measure`·δ| over changes δ of the weights with |`matrix`·δ| = `misfit`.

    Unlike a standard error this does not shrink with the number of rows, so it also shows where
    noise alone makes the columns look independent.
    """
    norms = column_norms(matrix)
    _, sizes, directions = scipy.linalg.svd(matrix / norms, full_matrices=False)
    changes = (measure / norms) @ directions.T / np.maximum(sizes, 1e-15)
    return misfit * float(scipy.linalg.svdvals(changes)[0])
