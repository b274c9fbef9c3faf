"""Unmatched uncertainty: the command reaches the system through a measured state z.

    ẋ = f + g·(z + Δ)        ż = f₁(x, z) + k·u + Δ₁

Phase one learns the virtual law ξ = u_ro with z as the input. With ζ = z − ξ(x), phase two fits
f̂₁, ĝ₁ and k to each window's

    ∫ d(½ζ²) = ∫ (f̂₁(x, z) − ĝ₁(x)·Δ + k·u + Δ₁)·ζ dt
"""

from dataclasses import dataclass

import numpy as np

from radp_ros.adp.core import least_squares
from radp_ros.adp.core.basis import PolynomialBasis, monomials
from radp_ros.adp.core.windows import Windows, midpoints
from radp_ros.adp.robustness.redesign import Rho, rho_at
from radp_ros.arrays import Array

LEAST_EXCITATION = 1e-10  # Of the scaled rows. Below it, k cannot be told from f̂₁.


@dataclass(frozen=True, eq=False)
class PhaseTwo:
    """f̂₁ = drift_weightsᵀ·drift_basis(x, z), ĝ₁ likewise of x, and each input's gain k.

    `residual` is the largest over the inputs.
    """

    drift_basis: PolynomialBasis
    drift_weights: Array
    coupling_basis: PolynomialBasis
    coupling_weights: Array
    gain: Array
    residual: float

    def drift(self, states: Array, actuator: Array) -> Array:
        """Return f̂₁(x, z), of shape (..., m)."""
        return self.drift_basis(np.concatenate([states, actuator], axis=-1)) @ self.drift_weights

    def coupling(self, states: Array) -> Array:
        """Return ĝ₁(x), of shape (..., m, m): row j is how Δ enters ζ̇ⱼ."""
        return np.tensordot(self.coupling_basis(states), self.coupling_weights, axes=1)


def affine_in_actuator(state_scale: Array, actuator_scale: Array, degree: int) -> PolynomialBasis:
    """Return the monomials of (x, z) up to `degree` in which z appears at most once."""
    exponents = monomials(len(state_scale) + len(actuator_scale), 1, degree)
    once = exponents[:, len(state_scale) :].sum(axis=1) <= 1
    return PolynomialBasis(exponents[once], np.concatenate([state_scale, actuator_scale]))


def fit_phase_two(
    windows: Windows,
    states: Array,
    actuator: Array,
    virtual: Array,
    commands: Array,
    bases: tuple[PolynomialBasis, PolynomialBasis],
    disturbance: Array | None = None,
    actuator_disturbance: Array | None = None,
) -> PhaseTwo:
    """Fit phase two, or raise `NotLearnable`. `bases` are those of f̂₁ and of ĝ₁.

    x, z and ξ are given at nodes; u, Δ and Δ₁ as interval means. Without Δ, ĝ₁ is zero.
    """
    (drift_basis, coupling_basis), count = bases, actuator.shape[1]
    error = actuator - virtual
    known = [midpoints(drift_basis(np.hstack([states, actuator])))]
    if disturbance is not None and disturbance.any():
        products = midpoints(coupling_basis(states))[:, :, None] * disturbance[:, None, :]
        known.append(-products.reshape(len(disturbance), -1))
    shared = windows.products(np.hstack(known), midpoints(error))
    driven = windows.integral(commands * midpoints(error))
    targets = windows.increment(np.square(error) / 2)
    if actuator_disturbance is not None:
        targets -= windows.integral(actuator_disturbance * midpoints(error))

    rows = [np.column_stack([shared[:, :, j], driven[:, j]]) for j in range(count)]
    fix = "For phase two, explore with commands that change faster than the actuator."
    for theta in rows:
        least_squares.require_excitation(theta, LEAST_EXCITATION, fix)
    fits = [least_squares.solve(rows[j], targets[:, j]) for j in range(count)]
    weights = np.column_stack([fit[0] for fit in fits])
    coupling = np.zeros((len(coupling_basis), count, count))
    if len(known) > 1:
        coupling = weights[len(drift_basis) : -1].reshape(-1, count, count).transpose(0, 2, 1)
    drift, residual = weights[: len(drift_basis)], max(fit[1] for fit in fits)
    return PhaseTwo(drift_basis, drift, coupling_basis, coupling, weights[-1], residual)


def damping(rho: Rho, epsilon: float, states: Array, error: Array, coupling: Array) -> Array:
    """Return what u_ro1 subtracts: ((ĝ₁ĝ₁ᵀ + 1)·ρ₁²/4 + ε² + ε²·ρ²(|ζ|²) / 2ρ²(|x|²))·ζ.

    ρ₁ = 2ρ(|(x, ζ)|²/2). With ρ = 0 this is the ε²·ζ of the law for no uncertainty.
    """
    if not callable(rho) and rho == 0:
        return epsilon**2 * error
    of_states, of_error = (np.square(part).sum(axis=1, keepdims=True) for part in (states, error))
    ratio = rho_at(rho, of_error) / rho_at(rho, of_states)
    coupled = np.einsum("nij,nkj,nk->ni", coupling, coupling, error)
    robust = np.square(rho_at(rho, (of_states + of_error) / 2)) * (coupled + error)
    return robust + epsilon**2 * (1 + np.square(ratio) / 2) * error
