"""The law u_ro1, and its Lyapunov function U = V + ½|ζ|²."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from radp_ros.adp.core.basis import Function, gradient
from radp_ros.adp.core.domain import DataDomain
from radp_ros.adp.dynamics import Dynamics
from radp_ros.adp.robustness.backstepping import PhaseTwo, damping
from radp_ros.adp.robustness.comparison import envelopes, with_actuator
from radp_ros.adp.robustness.lyapunov import Decay, Lyapunov, rays_on_edge
from radp_ros.adp.robustness.redesign import rho_at
from radp_ros.adp.robustness.robust import RobustPolicy
from radp_ros.adp.solution import Problem, Solution
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable


@dataclass(frozen=True, eq=False)
class Cascade:
    """The results of both phases. `domain` is that of (x, z).

    `actuator` is a fit of ż, which like phase one's fit of ẋ serves to check the law.
    """

    phase_one: Solution
    virtual: RobustPolicy
    fit: PhaseTwo
    domain: DataDomain
    actuator: Dynamics

    @property
    def _problem(self) -> Problem:
        return self.phase_one._problem

    @property
    def size(self) -> int:
        return len(self._problem.domain.scale)

    def _split(self, whole: Array) -> tuple[Array, Array]:
        return whole[:, : self.size], whole[:, self.size :]

    def _virtual_slope(self, states: Array) -> Array:
        return gradient(self.virtual._policy, states, self._problem.domain.scale)

    def _implied_coupling(self, states: Array) -> Array:
        return self._virtual_slope(states) @ self._problem.dynamics.input_matrix(states)

    @cached_property
    def drift(self) -> Function:
        return self.domain.linear_beyond(lambda whole: self.fit.drift(*self._split(whole)))

    @cached_property
    def coupling(self) -> Function:
        """ĝ₁. Without a measured Δ the rows cannot show it, but u_ro1 is not robust without it."""
        learned = self.fit.coupling_weights.any()
        return self._problem.domain.held(self.fit.coupling if learned else self._implied_coupling)

    def _wanted(self, states: Array, error: Array, optimal: Array, coupling: Array) -> Array:
        """Return the ζ̇ that u_ro1 aims at. 2·R·û cancels what ζ does to V̇."""
        damped = damping(self.virtual.rho, self.virtual.epsilon, states, error, coupling)
        return 2 * self._problem.cost.input_weights * optimal - damped

    def policy(self, whole: Array) -> Array:
        states, error = self._split(self._coordinates(whole))
        wanted = self._wanted(states, error, self.phase_one._policy(states), self.coupling(states))
        return (wanted - self.drift(whole)) / self.fit.gain

    def _coordinates(self, whole: Array) -> Array:
        states, actuator = self._split(whole)
        return np.hstack([states, actuator - self.virtual._policy(states)])

    def _rate(self, whole: Array) -> Array:
        of_states = self._problem.dynamics.rate(*self._split(whole))
        return np.hstack([of_states, self.actuator.rate(whole, self.policy(whole))])

    def require_stable(self) -> None:
        growth = np.linalg.eigvals(self.domain.slope(self._rate)).real.max()
        if not growth < 0:
            raise NotLearnable(
                "stability",
                f"u_ro1 leaves a pole at {growth:+.3g}/s on the fitted dynamics. Raise rho, or "
                "explore with commands that change faster than the actuator.",
            )

    def _value(self, points: Array) -> Array:
        states, error = self._split(points)
        return self.phase_one._value(states) + np.square(error).sum(axis=1) / 2

    def _decay(self, points: Array) -> Decay:
        (states, error), problem = self._split(points), self._problem
        whole = np.hstack([states, error + self.virtual._policy(states)])
        of_states, of_actuator = self._split(self._rate(whole))
        of_error = of_actuator - np.einsum("nms,ns->nm", self._virtual_slope(states), of_states)
        slope = gradient(self.phase_one._value, states, problem.domain.scale)
        exact = problem.dynamics.greedy(states, slope, problem.cost.input_weights)
        coupling = self._implied_coupling(states)
        pushed = 2 * problem.cost.input_weights * exact + np.einsum("nj,njk->nk", error, coupling)
        missed = np.linalg.norm(of_error - self._wanted(states, error, exact, coupling), axis=1)
        return Decay(
            (slope * of_states).sum(axis=1) + (error * of_error).sum(axis=1),
            np.linalg.norm([pushed, error], axis=2).T,
            problem.cost.of_states(states),
            np.maximum(missed, self.virtual._lyapunov.decay(states).error),
        )

    def _assigned(self, size: Array) -> Array:
        return self.virtual.epsilon * rho_at(self.virtual.rho, np.square(size) / 2) * size / 2

    def _virtual_size(self, states: Array) -> Array:
        return np.linalg.norm(self.virtual._policy(states), axis=1)

    def lyapunov(self, explored: Array) -> Lyapunov:
        """Return U in the domain that the states (x, z) in `explored` cover."""
        inner = self._problem.domain
        rays = rays_on_edge(lambda states: np.square(self._virtual_size(states)), inner)
        upper = envelopes(self._virtual_size, rays, float(np.linalg.norm(inner.scale)), 1)[1]
        domain = DataDomain.around(self._coordinates(explored))
        joined = partial(with_actuator, virtual_upper=upper)
        return Lyapunov(self._value, self._decay, self._assigned, domain, self._coordinates, joined)
