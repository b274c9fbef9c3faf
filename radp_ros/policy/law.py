"""A feedback law: a polynomial in the data domain, continued linearly beyond it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.arrays import Array
from radp_ros.policy.domain import JointDomain


@dataclass(frozen=True, eq=False)
class Law:
    """u(s) = (1 + growth₀·|x|² + growth₁·|x|⁴) ∘ weightsᵀψ(b) + slope·(s − b).

    s is the state x, followed by z − z_hold where an actuator lags. b is s with x drawn in toward
    the target until it is in the data domain; |x| is taken there too. `slope` is the
    polynomial's own gradient at the target: the linear law whose margins were checked.
    `growth` has shape (2, joints), and is None unless the redesign's ρ grows with the state.
    """

    basis: PolynomialBasis
    weights: Array
    domain: JointDomain
    growth: Array | None = None

    @cached_property
    def slope(self) -> Array:
        """∂u/∂s at the target, of shape (joints, states)."""
        return self.weights.T @ self.basis.slope_at_origin()

    @cached_property
    def _linear(self) -> bool:
        return self.basis.degree == 1 and self.growth is None

    def __call__(self, states: Array) -> Array:
        """Return u for one state, or for one state per row."""
        if self._linear:
            return states @ self.slope.T
        size = len(self.domain.scale)
        inside = np.array(states, dtype=float)
        gauge = self.domain.gauge(inside[..., :size])
        if inside.ndim == 1:  # The control loop's case, in the fewest array operations.
            if gauge > 1:
                inside[:size] /= gauge
            features = ((inside / self.basis.scale) ** self.basis.exponents).prod(axis=1)
        else:
            inside[:, :size] /= np.maximum(gauge, 1.0)[:, None]
            features = self.basis(inside)
        torque = features @ self.weights
        if self.growth is not None:
            square = np.square(inside[..., :size]).sum(axis=-1, keepdims=True)
            torque = torque * (1 + square * (self.growth[0] + square * self.growth[1]))
        return torque + (states - inside) @ self.slope.T
