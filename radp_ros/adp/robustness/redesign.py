"""The robust redesign, u_ro = (1 + r·ρ²(|x|²)/2)·û, and what it tolerates.

Along the motion V̇ ≤ −Q + Δ²/(1/r + ρ²). So u_ro tolerates hidden dynamics whose L2 gain from √Q
to Δ is below √(1/r + ρ²). The paper's own small-gain condition asks for much more.
"""

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.adp.core.basis import Function
from radp_ros.arrays import Array

Rho = float | Function
"""ρ: a positive constant, or a positive, non-decreasing function of s = |x|²."""

SAFETY_FACTOR = 1.3  # On the hidden dynamics' gain, for its error and for lag.


def rho_at(rho: Rho, square: Array) -> Array:
    """Return ρ at each of these values of |x|²."""
    values = rho(np.ravel(square)) if callable(rho) else np.full(np.size(square), rho)
    return values.reshape(np.shape(square))


def robust_factor(rho: ArrayLike, input_weights: ArrayLike) -> Array:
    """Return u_ro / û."""
    return 1 + np.multiply(input_weights, np.square(rho)) / 2


def tolerated_gain(rho: ArrayLike, input_weights: ArrayLike) -> Array:
    """Return the L2 gain from √Q to Δ that a loop without lag tolerates."""
    return np.sqrt(np.reciprocal(np.asarray(input_weights, dtype=float)) + np.square(rho))


def least_rho(uncertainty_gain: ArrayLike, input_weights: ArrayLike) -> Array:
    """Return the least ρ that covers 1.3 times `uncertainty_gain`, and at least 0.1/√r.

    The floor is relative to r so that multiplying the whole cost by a number changes no torque.
    """
    inverse = np.reciprocal(np.asarray(input_weights, dtype=float))
    needed = np.square(np.multiply(SAFETY_FACTOR, uncertainty_gain)) - inverse
    return np.sqrt(np.maximum(needed, 0.01 * inverse))


def tolerated_gain_unmatched(rho: float, input_weight: float) -> float:
    """Return the L2 gain from √Q to (Δ, Δ₁) that u_ro1 tolerates in a loop without lag.

    Completing the squares gives U̇ ≤ −Q + Δ²/(1/r + ρ²) + (Δ² + Δ₁²)/4ρ².
    """
    matched = 1 / input_weight + rho**2
    return float(np.sqrt(4 * rho**2 * matched / (4 * rho**2 + matched)))


def least_rho_unmatched(uncertainty_gain: float, input_weight: float) -> float:
    """Return what `least_rho` does, for u_ro1."""
    wanted, inverse = (SAFETY_FACTOR * uncertainty_gain) ** 2, 1 / input_weight
    slope = 5 * wanted - 4 * inverse
    square = (slope + np.sqrt(slope**2 + 16 * wanted * inverse)) / 8
    return float(max(np.sqrt(square), least_rho(0.0, input_weight)))
