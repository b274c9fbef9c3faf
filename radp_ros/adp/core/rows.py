"""The Θ rows: what policy iteration needs of the motion, whatever the policy and the cost.

With V_i = cᵀφ(x) and u_{i+1} = Wᵀψ(x), any applied input v = u + Δ gives, on each window,

    cᵀ(∫dφ − λ∫φ dt) + 2∫ u_{i+1}ᵀ R (v − u_i) dt = −∫ Q + u_iᵀ R u_i dt

which is linear in (c, W). λ is a discount rate; the problem proper has λ = 0.
"""

from dataclasses import dataclass

import numpy as np

from radp_ros.adp.core.basis import Basis, curvature_at_origin
from radp_ros.adp.core.windows import Windows, midpoints
from radp_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Rows:
    """Per window: ∫dφ, ∫φ, ∫ψvᵀ, ∫ψψᵀ and the integral of each term of Q.

    `curvature` holds the Hessians of φ at the origin, which tell whether a V is positive there.
    """

    value_increment: Array
    value_integral: Array
    policy_input: Array
    policy_policy: Array
    cost_terms: Array
    curvature: Array

    @property
    def rate(self) -> float:
        """How fast φ changes along the motion, in 1/s."""
        return float(np.linalg.norm(self.value_increment) / np.linalg.norm(self.value_integral))

    def equations(
        self, policy: Array, state_weights: Array, input_weights: Array, discount: float = 0.0
    ) -> tuple[Array, Array]:
        """Return Θ and the right-hand side for the weights `policy` of u_i.

        Q is `state_weights` times the cost terms, and R = diag(`input_weights`).
        """
        along_policy = self.policy_policy @ policy
        improvement = 2 * (self.policy_input - along_policy) * input_weights
        value = self.value_increment - discount * self.value_integral
        effort = (along_policy * (policy * input_weights)).sum(axis=(1, 2))
        theta = np.hstack([value, improvement.reshape(len(value), -1)])
        return theta, -(self.cost_terms @ state_weights + effort)


def row_weights(size: Array) -> Array:
    """Return the weights of rows whose states have this RMS size, as a share of the domain.

    A row grows with the square of the state, so unweighted those near zero would not count. Within
    a fifth of the domain noise takes over, and the weight levels off.
    """
    return (size + 0.2) ** -2.0


def integrate_rows(
    windows: Windows,
    states: Array,
    inputs: Array,
    value_basis: Basis,
    policy_basis: Basis,
    cost_terms: Basis = np.square,
) -> Rows:
    """Integrate `states` (at nodes) and `inputs` (interval means of u + Δ) into rows."""
    value = value_basis(states)
    policy = midpoints(policy_basis(states))
    return Rows(
        value_increment=windows.increment(value),
        value_integral=windows.integral(midpoints(value)),
        policy_input=windows.products(policy, inputs),
        policy_policy=windows.products(policy, policy),
        cost_terms=windows.integral(midpoints(cost_terms(states))),
        curvature=curvature_at_origin(value_basis, np.abs(states).max(axis=0)),
    )
