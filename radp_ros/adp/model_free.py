"""From recorded motion to the optimal policy: the paper's two loops, for any system."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.adp import arguments
from radp_ros.adp.core.basis import Function, PolynomialBasis
from radp_ros.adp.core.cost import Cost
from radp_ros.adp.dynamics import fit_dynamics
from radp_ros.adp.inner_loop import solve_on_basis
from radp_ros.adp.linear_plant import LinearPlant, homogeneous, noise_note, noise_of
from radp_ros.adp.outer_loop import DEGREES, RESIDUAL, best_basis
from radp_ros.adp.recording import Recording, interval_means, measured, stamps
from radp_ros.adp.solution import Problem, Solution
from radp_ros.errors import InputError, NotLearnable

_NOTABLE_NOISE = 1e-4  # Of a state's spread. Less has not been seen to upset the rows.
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

    You supply no f or g: they are fitted, to check the policy and to restart a failed iteration.
    If noise defeats the rows of a linear plant, the fit gives the law, and `from_model` is set.
    The origin is an equilibrium. Functions are given states of shape (N, n).
    Raises `InputError` for a bad argument, and `NotLearnable` for poor data.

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
    try:
        recording, one_sided = Recording.cut(time, states, window), None
    except NotLearnable as refusal:
        if refusal.check != "coverage":
            raise
        recording, one_sided = Recording.cut(time, states, window, mirror=True), refusal
    cost = Cost.checked(state_cost, input_cost, states, inputs.shape[1])
    first = arguments.initial_policy(initial, states, inputs.shape[1])
    bases = list(_bases(recording, degree, value_basis, policy_basis))

    plant, (smallest, of_value, of_policy) = LinearPlant(recording, applied), bases[0]
    forms = (cost.of_states, 2), (of_value, 2), (of_policy, 1)
    linear = all(homogeneous(*form, states) for form in forms) and plant.explains()
    if one_sided and not (linear and plant.rests_at_origin()):
        raise NotLearnable(
            "coverage",
            f"{one_sided.message} Only a linear plant with a quadratic Q and V can do without.",
        )

    recording.require_exploration(states, applied)
    dynamics = fit_dynamics(recording, applied, recording.windows.increment(states))
    problem = Problem(cost, dynamics, recording.domain, recording.period)
    solve = partial(solve_on_basis, problem, recording, applied, first)
    solvers = {
        order: cache(partial(solve, *pair)) for order, *pair in bases[: 1 if one_sided else None]
    }
    try:
        if linear:  # Where the exact basis fails, a larger one could only fit the noise.
            solvers[smallest]()
        return best_basis(solvers, threshold, states)
    except NotLearnable as refusal:
        noisy = np.any(noise_of(states) > _NOTABLE_NOISE * states.std(axis=0))
        if refusal.check == "samples" or not noisy:
            raise
        if linear and value_basis is None:
            return plant.solve(cost, first)
        raise NotLearnable(refusal.check, f"{refusal.message} {noise_note(states)}") from None


def _bases(recording: Recording, degree: Any, of_value: Any, of_policy: Any) -> Iterator[_Bases]:
    states = recording.states
    polynomials = partial(PolynomialBasis.of_degrees, recording.domain.scale)
    if of_value is None and of_policy is None:
        for order in arguments.degrees(degree, states):
            yield order, polynomials(2, order), polynomials(1, order - 1)
    elif of_value is None or of_policy is None:
        raise InputError("give both value_basis and policy_basis, or neither.")
    else:
        value_basis = arguments.own_basis("value_basis", of_value, states)
        yield None, value_basis, arguments.own_basis("policy_basis", of_policy, states)
