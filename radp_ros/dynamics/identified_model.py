"""A momentum balance: the torque that goes with a motion.

    M(x)·a + h(x, v) + friction·sign(v) + holding = τ(t − lag)

It conditions the data and checks the result. No weight of a policy comes from it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class IdentifiedModel:
    """τ = coefficientsᵀ·basis(x, v, a, sign v), fitted between the states `low` and `high`."""

    basis: PolynomialBasis
    coefficients: Array
    low: Array
    high: Array

    @property
    def joints(self) -> int:
        return self.coefficients.shape[1]

    @cached_property
    def _slopes(self) -> list[Array]:
        return np.split(self.coefficients.T @ self.basis.slope_at_origin(), 4, axis=1)

    @property
    def stiffness(self) -> Array:
        return self._slopes[0]

    @property
    def damping(self) -> Array:
        return self._slopes[1]

    @property
    def inertia(self) -> Array:
        return self._slopes[2]

    @property
    def friction(self) -> Array:
        return np.diag(self._slopes[3])

    @property
    def holding(self) -> Array:
        """The torque that holds the target."""
        return self.coefficients[0]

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
        linear = np.hstack([self.stiffness, self.damping]).T
        return basis, force, inertia if inertia.any() else None, linear

    def acceleration(self, states: Array, torque: Array) -> Array:
        """Return a for each state and torque beyond the holding one, without Coulomb friction.

        The nonlinear terms are never evaluated beyond the data: there they keep their last value.
        """
        basis, force, varying, linear = self._parts
        features = basis(np.minimum(np.maximum(states, self.low), self.high))
        net = torque - states @ linear - features @ force
        inertia = self.inertia
        if varying is not None:
            inertia = inertia + (features @ varying).reshape(-1, self.joints, self.joints)
        if self.joints == 1:
            return net / np.maximum(inertia[..., 0], 0.1 * self.inertia[0])
        if varying is None:
            return np.linalg.solve(inertia, net.T).T
        return np.linalg.solve(inertia, net[..., None])[..., 0]

    def rate(self, states: Array, torque: Array) -> Array:
        """Return ẋ."""
        return np.concatenate([states[:, self.joints :], self.acceleration(states, torque)], axis=1)

    @cached_property
    def linearised(self) -> tuple[Array, Array]:
        """A and B of ẋ = A·x + B·u at the target."""
        zero, gain = np.zeros_like(self.inertia), np.linalg.inv(self.inertia)
        drift = [[zero, np.eye(self.joints)], [-gain @ self.stiffness, -gain @ self.damping]]
        return np.block(drift), np.vstack([zero, gain])
