"""What policy iteration gives a caller: V and u as functions of the state."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.adp import arguments
from radp_ros.adp.core.basis import Function, curvature_at_origin
from radp_ros.adp.core.cost import Cost
from radp_ros.adp.core.domain import DataDomain
from radp_ros.adp.core.growth import Round
from radp_ros.adp.dynamics import Dynamics
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable


@dataclass(frozen=True, eq=False)
class Problem:
    """What every iterate of one solve shares."""

    cost: Cost
    dynamics: Dynamics
    domain: DataDomain
    period: float | None = None
    """Seconds between the samples, if there were any."""


@dataclass(frozen=True, eq=False)
class Iteration:
    """Step i: the cost V_i of the policy before it, and the improved policy u_{i+1}.

    Attributes:
        discount: In 1/s. Above zero, the step only serves to reach a stabilising policy.
        residual: The least-squares misfit, relative to the cost.
        change: |u_{i+1} − u_i| / |u_{i+1}| over the states that were used.
        restarted: Whether the iteration from `initial` failed, and this step is of one that began
            at a linear-quadratic law, with each u_i half-way from the last to its improvement.
    """

    discount: float
    residual: float
    change: float
    restarted: bool
    _value: Function = field(repr=False)
    _policy: Function = field(repr=False)
    _problem: Problem = field(repr=False)

    def value(self, states: ArrayLike) -> Array:
        """Return V, of shape (...), for states of shape (..., n)."""
        return arguments.at_states(self._value, states, len(self._problem.domain.scale))

    def policy(self, states: ArrayLike) -> Array:
        """Return u, of shape (..., m), for states of shape (..., n)."""
        return arguments.at_states(self._policy, states, len(self._problem.domain.scale))

    @property
    def gain(self) -> Array:
        """The matrix K, of shape (m, n), for which u ≈ −K·x near the origin."""
        return -self._problem.domain.slope(self._policy)


@dataclass(frozen=True, eq=False)
class Solution(Iteration):
    """The last step of a converged iteration, with all its `iterates` and the `rounds` tried."""

    iterates: tuple[Iteration, ...] = field(repr=False)
    rounds: tuple[Round, ...]
    from_model: bool = False
    """Noise defeated the Θ rows, and this is the optimum of a linear model fitted to the data."""

    def explored(self, states: ArrayLike) -> Array:
        """Return whether each state is in the domain that the solution was fitted on."""
        domain = self._problem.domain
        return arguments.at_states(domain.holds, states, len(domain.scale))


def quadratic_part(function: Function, scale: Array) -> Array:
    """Return the matrix P for which the scalar `function` is xᵀ·P·x near the origin."""
    hessian = curvature_at_origin(lambda states: function(states)[:, None], scale)[0]
    return hessian / (2 * np.outer(scale, scale))


def poles(last: Iteration) -> Array:
    """Return the closed loop's poles at the origin."""
    dynamics, domain = last._problem.dynamics, last._problem.domain
    return np.linalg.eigvals(domain.slope(lambda x: dynamics.rate(x, last._policy(x))))


def require_sound(last: Iteration, states: Array, fix: str) -> None:
    """Refuse a V that is not positive at all `states`, and a policy that does not stabilise."""
    away = states[last._problem.domain.gauge(states) > 0.02]
    wrong = np.mean(~(last._value(away) > 0))
    if wrong:
        raise NotLearnable("positivity", f"V is not positive at {wrong:.2%} of the states. {fix}")
    growth = poles(last).real.max()
    if not growth < 0:
        raise NotLearnable(
            "stability", f"the policy leaves a pole at {growth:+.3g}/s at the origin. {fix}"
        )
