"""Where iteration starts: at the caller's policy or, if that fails, at a linear-quadratic law.

On a finite basis, policy iteration can fail where the exact one cannot. Near the discount at which
an unstable pole turns, V is too sharp for a polynomial, and full steps can circle a solution.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np

from radp_ros.adp.core.basis import Function
from radp_ros.adp.core.cost import riccati
from radp_ros.adp.core.iteration import Iterate
from radp_ros.adp.solution import Iteration, Problem, quadratic_part, require_sound
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable

_TOLERANCE = 1e-4  # Of the policy's change. Half steps converge only linearly.
_MOST_RESIDUAL = 0.2  # Of the cost. Beyond it V no longer describes the motion.
_STIFFENINGS = (1.0, 100.0)  # On Q: the linear optimum may not hold far from the origin.


def from_any_start(
    problem: Problem,
    states: Array,
    first: Function,
    run: Callable[[Array, float, float], tuple[Iterate, ...]],
    functions: Callable[[Iterate], tuple[Function, Function]],
    fix: str,
) -> tuple[Iteration, ...]:
    """Return the first iteration that ends in a sound policy, or raise `NotLearnable`.

    `run` takes the first policy's values at `states`, the tolerance and the stride. `functions`
    gives a step's V and u, and `fix` is the advice in a refusal.
    """
    domain = problem.domain

    def attempt(start: Function, restarted: bool) -> tuple[Iteration, ...]:
        try:
            steps = run(start(states), _TOLERANCE, 0.5 if restarted else 1.0)
        except NotLearnable as refusal:
            if refusal.check != "convergence":
                raise
            raise NotLearnable(
                "convergence",
                f"the iteration did not converge to a positive V. {fix} The inputs must be able "
                "to stabilise the system, and Q must be quadratic near the origin.",
            ) from None
        if not steps[-1].residual <= _MOST_RESIDUAL:
            raise NotLearnable(
                "residual",
                f"the residual is {steps[-1].residual:.2g}, and may be {_MOST_RESIDUAL}. {fix}",
            )
        iterates = tuple(
            Iteration(
                *(step.discount, step.residual, step.change, restarted),
                *(domain.quadratic_beyond(value), domain.linear_beyond(policy), problem),
            )
            for step, (value, policy) in zip(steps, map(functions, steps), strict=True)
        )
        require_sound(iterates[-1], states, fix)
        return iterates

    try:
        return attempt(first, restarted=False)
    except NotLearnable:
        for gain in _linear_quadratic_gains(problem):
            with suppress(NotLearnable):
                return attempt(partial(_feedback, gain), restarted=True)
        raise


def _feedback(gain: Array, states: Array) -> Array:
    return -states @ gain.T


def _linear_quadratic_gains(problem: Problem) -> Iterator[Array]:
    dynamics, domain, weights = problem.dynamics, problem.domain, problem.cost.input_weights
    drift = domain.slope(dynamics.drift)
    push = dynamics.input_matrix(np.zeros((1, len(drift))))[0]
    cost = quadratic_part(problem.cost.of_states, domain.scale)
    for factor in _STIFFENINGS:
        try:
            yield riccati(drift, push, factor * (cost + cost.T) / 2, weights)[1]
        except (ValueError, np.linalg.LinAlgError):
            return
