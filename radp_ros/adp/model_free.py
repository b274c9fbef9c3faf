"""From recorded motion to the optimal policy: the paper's two loops, for any system."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.adp import arguments
from radp_ros.adp.basis import Function, PolynomialBasis
from radp_ros.adp.cost import Cost
from radp_ros.adp.dynamics import WORTHWHILE, fit_dynamics
from radp_ros.adp.flow import runge_kutta
from radp_ros.adp.inner_loop import solve_on_basis
from radp_ros.adp.recording import Recording, interval_means, measured, stamps
from radp_ros.adp.solution import Iteration, Problem, Round, Solution, poles, solution_of
from radp_ros.arrays import Array
from radp_ros.errors import InputError, NotLearnable

DEGREES = range(2, 9)
RESIDUAL = 1e-3
_PATIENCE = 3
"""Bases in a row that are no better. One says little: an odd degree adds nothing to an even V."""
_COSTLIER = 1.002
_STARTS = 24
_MOST_STEPS = 150

_Bases = tuple[int | None, Function, Function]


def learn(
    time: ArrayLike,
    states: ArrayLike,
    inputs: ArrayLike,
    *,
    state_cost: Function | ArrayLike,
    input_cost: ArrayLike,
    disturbance: ArrayLike | None = None,
    initial: Function | ArrayLike | None = None,
    degree: int | Iterable[int] = DEGREES,
    value_basis: Function | None = None,
    policy_basis: Function | None = None,
    residual: float = RESIDUAL,
    held: bool = True,
    window: float | None = None,
) -> Solution:
    """Return the policy that minimises ∫ Q(x) + uᵀ·R·u dt on ẋ = f(x) + g(x)·(u + Δ), at Δ = 0.

    f and g are unknown, and the origin is an equilibrium. Functions are given states of shape
    (N, n). Raises `InputError` for a bad argument, and `NotLearnable` for poor data.

    Args:
        time: Shape (N,), in seconds. Runs may be concatenated: no window spans a step back in
            time, or one of more than five typical steps.
        states: x, of shape (N, n).
        inputs: u as it was applied, exploration included, of shape (N, m).
        state_cost: Q: one weight, n of them, a matrix, or a function that gives shape (N,).
        input_cost: R: one weight, m of them, or a diagonal matrix.
        disturbance: Δ, of shape (N, m), where it was measured.
        initial: u₀: the gain K of u = −K·x, or a function that gives shape (N, m). It need not
            stabilise, nor be the policy that was applied. By default zero.
        degree: Of the polynomial V, or several to grow through. u has one degree less.
        value_basis, policy_basis: φ and ψ, giving shape (N, K), in place of the polynomials.
        residual: The basis grows until the relative residual is this small.
        held: Whether each input stayed until the next sample, or is a sample of a smooth signal.
        window: The length of a row's time window, in seconds. By default it suits the motion.
    """
    time = stamps(time)
    states = arguments.signal("states", states, len(time))
    inputs = arguments.signal("inputs", inputs, len(time))
    applied = interval_means(inputs, held) + measured("disturbance", disturbance, inputs)
    threshold = arguments.non_negative("residual", residual)
    recording = Recording.cut(time, states, window)
    cost = Cost.checked(state_cost, input_cost, states, inputs.shape[1])
    first = arguments.initial_policy(initial, states, inputs.shape[1])
    bases = list(_bases(recording, degree, value_basis, policy_basis))

    recording.require_exploration(states, applied)
    dynamics = fit_dynamics(recording, applied, recording.windows.increment(states))
    solve = partial(solve_on_basis, Problem(cost, dynamics, recording.ground), recording, applied)
    kept: tuple[Iteration, ...] = ()
    rounds: list[Round] = []
    refusals, best = [], -1
    for index, (order, *pair) in enumerate(bases):
        try:
            iterates = solve(first, *pair)
        except NotLearnable as refusal:
            refusals.append(refusal)
            rounds.append(Round(order, str(refusal)))
        else:
            objection = _objection(iterates[-1], kept[-1], states) if kept else None
            rounds.append(
                Round(order, objection or "a larger basis is better", iterates[-1].residual)
            )
            if objection is None:
                kept, best = iterates, index
        if kept and (kept[-1].residual <= threshold or index - best >= _PATIENCE):
            break
    if not kept:
        raise refusals[0]
    rounds[best] = Round(rounds[best].degree, "kept", kept[-1].residual)
    return solution_of(kept, tuple(rounds))


def _bases(recording: Recording, degree: Any, of_value: Any, of_policy: Any) -> Iterator[_Bases]:
    states, polynomials = (
        recording.states,
        partial(PolynomialBasis.of_degrees, recording.ground.scale),
    )
    if of_value is None and of_policy is None:
        for order in arguments.degrees(degree, states):
            yield order, polynomials(2, order), polynomials(1, order - 1)
    elif of_value is None or of_policy is None:
        raise InputError("give both value_basis and policy_basis, or neither.")
    else:
        yield (
            None,
            arguments.own_basis("value_basis", of_value, states),
            arguments.own_basis("policy_basis", of_policy, states),
        )


def _objection(larger: Iteration, kept: Iteration, states: Array) -> str | None:
    """Say why the larger basis is not really better. A lower residual can come of fitting noise."""
    if larger.residual > WORTHWHILE * kept.residual:
        return "the residual hardly falls"
    starts = 0.7 * states[:: len(states) // _STARTS]
    starts = starts[kept._problem.ground.gauge(starts) > 0.02]
    rates = np.abs(np.append(poles(kept), poles(larger)))
    step = 0.5 / rates.max()
    count = min(int(3 / rates.min() / step), _MOST_STEPS)
    new, old = (_costs(it._policy, kept, starts, step, count) for it in (larger, kept))
    ratio = new / old
    if np.exp(np.log(ratio).mean()) > _COSTLIER:
        return "its policy is predicted to cost more"
    return None


def _costs(policy: Function, kept: Iteration, starts: Array, step: float, count: int) -> Array:
    """Return the cost of `count` steps on the fitted dynamics, plus the kept V where they end."""
    dynamics, cost = kept._problem.dynamics, kept._problem.cost

    def rate(points: Array) -> Array:
        states = points[:, :-1]
        inputs = policy(states)
        return np.column_stack([dynamics.rate(states, inputs), cost(states, inputs)])

    points = np.column_stack([starts, np.zeros(len(starts))])
    with np.errstate(all="ignore"):
        for _ in range(count):
            points = runge_kutta(rate, points, step)
        total = points[:, -1] + kept._value(points[:, :-1])
    return np.where(total > 0, np.minimum(total, 1e100), 1e100)
