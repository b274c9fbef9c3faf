"""The robust redesign, u_ro = (1 + r·ρ²(|x|²)/2)·û, and the conditions that go with it.

Along the motion V̇ ≤ −Q + Δ²/(1/r + ρ²). So u_ro tolerates hidden dynamics whose L2 gain from √Q
to Δ is below √(1/r + ρ²). The paper's own small-gain condition asks for much more.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.errors import InputError

Function = Callable[[Array], Array]
Rho = float | Function
"""ρ: a positive constant, or a positive, non-decreasing function of s = |x|²."""

SAFETY_FACTOR = 1.3


def rho_at(rho: Rho, square: Array) -> Array:
    """Return ρ at each of these values of |x|²."""
    flat = np.ravel(square)
    values = np.broadcast_to(rho(flat) if callable(rho) else rho, flat.shape).astype(float)
    rising = values[np.argsort(flat)]
    if not (np.all(rising > 0) and np.all(np.diff(rising) >= -1e-12 * rising[1:])):
        raise InputError("rho must be positive, and must not fall as |x|² grows.")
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


def largest_epsilon(state_cost: Function, states: Array) -> float:
    """Return the bound below which ε keeps Q(x) − ε²|x|² positive at all these states."""
    square = np.square(states).sum(axis=1)
    away = square > 0
    return float(np.sqrt(max((state_cost(states[away]) / square[away]).min(), 0.0)))


def assigned_gain(rho: Rho, epsilon: float, size: Array, unmatched: bool = False) -> Array:
    """Return the paper's γ(s) = ½·ε·ρ(s²)·s, or γ₁(s) = ½·ε·ρ(s²/2)·s."""
    return epsilon * rho_at(rho, np.square(size) / (2 if unmatched else 1)) * size / 2


@dataclass(frozen=True)
class HiddenBounds:
    """The paper's comparison functions for the hidden state w, whose Lyapunov function is W.

    Each maps an array of non-negative numbers to one, and rises.

    Attributes:
        from_hidden, from_state: κ₁ and κ₂, with |Δ| ≤ max(κ₁(|w|), κ₂(|x|)).
        storage_lower: λ̲, with λ̲(|w|) ≤ W(w).
        drive: κ₃; W falls wherever W(w) ≥ κ₃(|x|).
        actuator_from_hidden, actuator_from_state: For an unmatched system, κ₅ and κ₉, with
            |Δ₁| ≤ max(κ₅(|w|), κ₉(|(x, ζ)|)).
    """

    from_hidden: Function
    from_state: Function
    storage_lower: Function
    drive: Function
    actuator_from_hidden: Function = np.zeros_like
    actuator_from_state: Function = np.zeros_like


def _inverse(function: Function, values: Array) -> Array:
    low, high = np.full(values.shape, -60.0), np.full(values.shape, 60.0)
    for _ in range(60):
        middle = (low + high) / 2
        above = function(np.exp(middle)) >= values
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.exp(high)


def small_gain_margin(
    rho: Rho,
    epsilon: float,
    bounds: HiddenBounds,
    value_lower: Function,
    value_upper: Function,
    radius: float,
    unmatched: bool = False,
) -> float:
    """Return the least ratio of the two sides of the paper's small-gain condition up to `radius`.

    The condition, γ > max(κ₂, κ₁∘λ̲⁻¹∘κ₃∘α̲⁻¹∘ᾱ), holds if the result is above 1. α̲ and ᾱ are
    `value_lower` and `value_upper`: they bound V, or V + ½ζ² if `unmatched`.
    """
    size = radius * np.geomspace(1e-4, 1, 200)
    hidden = _inverse(bounds.storage_lower, bounds.drive(_inverse(value_lower, value_upper(size))))
    needed = np.maximum(bounds.from_state(size), bounds.from_hidden(hidden))
    if unmatched:
        on_actuator = bounds.actuator_from_state(size), bounds.actuator_from_hidden(hidden)
        needed = np.maximum(needed, np.maximum(*on_actuator))
    return float((assigned_gain(rho, epsilon, size, unmatched) / np.maximum(needed, 1e-300)).min())
