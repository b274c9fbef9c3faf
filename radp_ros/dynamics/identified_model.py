"""The model that is fitted around one target: the torque that goes with a motion.

    M(x)·a + h(x, v) + friction·sign(v) + holding = τ(t − lag)

It conditions the data for the Θ rows, and is the plant on which a policy is checked.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.arrays import Array
from radp_ros.dynamics.protocol import LinearModel


@dataclass(frozen=True, eq=False)
class IdentifiedModel:
    """τ = coefficientsᵀ·basis(x, v, a, sign v), a `Dynamics` between `low` and `high`."""

    basis: PolynomialBasis
    coefficients: Array
    low: Array
    high: Array

    @property
    def joints(self) -> int:
        return self.coefficients.shape[1]

    @cached_property
    def linear(self) -> LinearModel:
        """The model at the target."""
        slopes = np.split(self.coefficients.T @ self.basis.slope_at_origin(), 4, axis=1)
        return LinearModel(slopes[2], slopes[1], slopes[0], self.coefficients[0])

    @cached_property
    def friction(self) -> Array:
        return np.diag((self.coefficients.T @ self.basis.slope_at_origin())[:, 3 * self.joints :])

    @cached_property
    def nonlinear(self) -> Array:
        """The coefficients, with those of the constant and the linear terms zeroed."""
        return self.coefficients * (self.basis.exponents.sum(axis=1) > 1)[:, None]

    @cached_property
    def _parts(self) -> tuple[PolynomialBasis, Array, Array | None, Array]:
        """The nonlinear terms as functions of the state: their share of h, and of M."""
        count, used = self.joints, np.flatnonzero(self.nonlinear.any(axis=1))
        exponents, weights = self.basis.exponents[used], self.nonlinear[used]
        accelerations = exponents[:, 2 * count : 3 * count]
        force = weights * (accelerations.sum(axis=1, keepdims=True) == 0)
        inertia = (weights[:, :, None] * accelerations[:, None, :]).reshape(-1, count * count)
        basis = PolynomialBasis(exponents[:, : 2 * count], np.ones(2 * count))
        linear = np.hstack([self.linear.stiffness, self.linear.damping]).T
        return basis, force, inertia if inertia.any() else None, linear

    def rate(self, states: Array, torque: Array) -> Array:
        """Return ẋ for each state and torque beyond the holding one, without Coulomb friction.

        The nonlinear terms are never evaluated beyond the data: there they keep their last value.
        """
        basis, force, varying, linear = self._parts
        features = basis(np.minimum(np.maximum(states, self.low), self.high))
        net = torque - states @ linear - features @ force
        inertia = self.linear.inertia
        if varying is not None:
            inertia = inertia + (features @ varying).reshape(-1, self.joints, self.joints)
        if self.joints == 1:
            gained = net / np.maximum(inertia[..., 0], 0.1 * self.linear.inertia[0])
        elif varying is None:
            gained = np.linalg.solve(inertia, net.T).T
        else:
            gained = np.linalg.solve(inertia, net[..., None])[..., 0]
        return np.concatenate([states[:, self.joints :], gained], axis=1)

    def torque(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        motion = np.hstack([position, velocity, acceleration, np.sign(velocity)])
        return self.basis(motion) @ self.coefficients

    def acceleration(self, position: Array, velocity: Array, torque: Array) -> Array:
        net = torque - self.linear.holding - self.friction * np.sign(velocity)
        rates = self.rate(np.atleast_2d(np.hstack([position, velocity])), net)
        return rates[:, self.joints :].reshape(net.shape)

    def linearise(self, position: Array) -> LinearModel:
        rest = np.pad(position, (0, 3 * self.joints))
        slopes = np.split(self.coefficients.T @ self.basis.gradient(rest), 4, axis=1)
        return LinearModel(slopes[2], slopes[1], slopes[0], self.basis(rest) @ self.coefficients)
