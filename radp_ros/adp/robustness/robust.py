"""A redesigned policy, with its small-gain condition and its region of attraction."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.adp import arguments
from radp_ros.adp.core.basis import Function, gradient
from radp_ros.adp.robustness.comparison import HiddenBounds
from radp_ros.adp.robustness.lyapunov import Decay, Lyapunov, Region, rays_on_edge
from radp_ros.adp.robustness.redesign import Rho, least_rho, rho_at, robust_factor, tolerated_gain
from radp_ros.adp.solution import Solution
from radp_ros.arrays import Array
from radp_ros.errors import InputError

_FASTEST_LOOP = 20e3  # Hz: a drive's current loop. It judges a law that came from no samples.


@dataclass(frozen=True, eq=False)
class RobustPolicy:
    """u_ro, or u_ro1. What it says of robustness holds for a loop without lag, and is no proof.

    Attributes:
        rho: ρ, as given or as chosen.
        epsilon: ε, for which Q − ε²|x|² is positive in the data domain; 0 if there is none.
        tolerated_gain: Hidden dynamics with a lower L2 gain from √Q to Δ cannot destabilise.
    """

    rho: Rho
    epsilon: float
    tolerated_gain: float
    _uncertainty_gain: float = field(repr=False)
    _policy: Function = field(repr=False)
    _lyapunov: Lyapunov = field(repr=False)

    def policy(self, states: ArrayLike) -> Array:
        """Return the input, of shape (..., m), for one state or for many."""
        return arguments.at_states(self._policy, states, len(self._lyapunov.domain.scale))

    def small_gain_margin(self, bounds: HiddenBounds) -> float:
        """Return the least ratio of γ to what the paper's small-gain condition asks of it.

        The condition holds in the data domain if this is above 1.
        """
        return self._lyapunov.small_gain_margin(_checked(bounds))

    def region(self, bounds: HiddenBounds | None = None) -> Region:
        """Return an estimate of the region of attraction, inside the data domain.

        With `bounds` it is the paper's Ω. Without, it is for the declared `uncertainty_gain`.
        Raises `InputError` if ρ does not cover those, and `NotLearnable` if V does not fall.
        """
        if bounds is None:
            return self._lyapunov.dissipative_region(self._uncertainty_gain, self.tolerated_gain)
        return self._lyapunov.small_gain_region(_checked(bounds))


def make_robust(
    solution: Solution,
    *,
    rho: Rho | None = None,
    uncertainty_gain: float = 0.0,
    epsilon: float | None = None,
) -> RobustPolicy:
    """Return u_ro = (1 + R·ρ²(|x|²)/2)·û, or raise `InputError`.

    Args:
        solution: From `learn` or `solve_model`.
        rho: A constant, or a positive, non-decreasing function of an array of values of |x|².
            By default the least that covers 1.3 times `uncertainty_gain`, and at least 0.1/√R.
        uncertainty_gain: A bound on the hidden dynamics' L2 gain from √Q to Δ.
        epsilon: ε. By default 0.9 times the largest that Q allows.
    """
    if not isinstance(solution, Solution):
        raise InputError("solution must be the result of learn or solve_model.")
    problem = solution._problem
    cost, dynamics, domain = problem.cost, problem.dynamics, problem.domain
    weights, gain = cost.input_weights, arguments.non_negative("uncertainty_gain", uncertainty_gain)
    chosen = float(least_rho(gain, weights.max())) if rho is None else _rho(rho, domain.scale)
    tolerated = covering(gain, chosen, lambda least: float(tolerated_gain(least, weights.max())))
    allowed = _epsilon(epsilon, solution)

    def rho_of(states: Array) -> Array:
        return rho_at(chosen, np.square(states).sum(axis=1, keepdims=True))

    def policy(states: Array) -> Array:
        return robust_factor(rho_of(states), weights) * solution._policy(states)

    def decay(states: Array) -> Decay:
        slope = gradient(solution._value, states, domain.scale)
        # The policy that V implies stands in for the exact one in e_ro.
        exact, inputs = dynamics.greedy(states, slope, weights), policy(states)
        error = inputs - robust_factor(rho_of(states), weights) * exact
        return Decay(
            (slope * dynamics.rate(states, inputs)).sum(axis=1),
            np.linalg.norm(2 * weights * exact, axis=1, keepdims=True),
            cost.of_states(states),
            np.linalg.norm(error, axis=1),
        )

    def assigned(size: Array) -> Array:
        return allowed * rho_at(chosen, np.square(size)) * size / 2

    push = dynamics.input_matrix(np.zeros((1, len(domain.scale))))[0]
    warn_if_too_fast(domain.slope(policy) @ push, problem.period)
    lyapunov = Lyapunov(solution._value, decay, assigned, domain)
    return RobustPolicy(chosen, allowed, tolerated, gain, policy, lyapunov)


def warn_if_too_fast(loop_gain: Array, period: float | None) -> None:
    """Warn of a law that a loop with the data's `period` could not run.

    `loop_gain`, in 1/s, is how fast an input feeds back on itself. A loop that acts a sample late
    diverges once that exceeds its rate.
    """
    speed, rate = (
        np.abs(np.linalg.eigvals(loop_gain)).max(),
        1 / period if period else _FASTEST_LOOP,
    )
    if speed > rate:
        warnings.warn(
            f"The redesign's loop gain is {speed:.4g}/s, so a loop at {rate:.4g} Hz that acts one "
            f"sample late would diverge. Lower rho or uncertainty_gain, raise input_cost, or run "
            f"at {2 * speed:.4g} Hz or more.",
            RuntimeWarning,
            stacklevel=3,
        )


def covering(gain: float, rho: Rho, tolerated_at: Callable[[float], float]) -> float:
    """Return the gain that ρ tolerates, or raise `InputError` if `gain` is beyond it."""
    tolerated = tolerated_at(float(rho_at(rho, np.zeros(1))[0]))
    if gain and gain >= tolerated:
        raise InputError(
            f"this rho tolerates a gain below {tolerated:.3g}, and uncertainty_gain is {gain:.3g}. "
            "Raise rho, or leave it out."
        )
    return tolerated


def _checked(bounds: Any) -> HiddenBounds:
    if not isinstance(bounds, HiddenBounds):
        raise InputError(f"bounds must be a HiddenBounds, not {type(bounds).__name__}.")
    return bounds


def _rho(given: Any, scale: Array) -> Rho:
    if not callable(given):
        return arguments.non_negative("rho", given)
    squares = np.square(np.linalg.norm(scale) * np.linspace(0, 2, 400))
    # A function may well return a plain number.
    function = arguments.callback("rho", lambda square: given(square) + 0 * square, squares, ())
    values = function(squares)
    if not (values.min() > 0 and np.all(np.diff(values) >= -1e-12 * values[1:])):
        raise InputError("a function rho must be positive, and must not fall as |x|² grows.")
    return function


def _epsilon(given: Any, solution: Solution) -> float:
    of_states, domain = solution._problem.cost.of_states, solution._problem.domain
    edge = rays_on_edge(of_states, domain)
    states = np.concatenate([share * edge for share in (1e-3, 0.03, *np.linspace(0.1, 1, 10))])
    ratios = of_states(states) / np.square(states).sum(axis=1)
    largest = float(np.sqrt(ratios.min())) if ratios.min() > 1e-12 * ratios.max() else 0.0
    if given is None:
        return 0.9 * largest
    epsilon = arguments.non_negative("epsilon", given)
    if not 0 < epsilon < largest * (1 - 1e-9):
        raise InputError(
            f"Q(x) − ε²|x|² must be positive definite, so epsilon must be above 0 and below "
            f"{largest:.4g}, not {epsilon:g}. Change it, or put more cost on every state."
        )
    return epsilon
