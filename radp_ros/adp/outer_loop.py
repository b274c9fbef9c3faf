"""Which basis the library keeps: the first whose residual is small, if it is really better."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from radp_ros.adp.core.basis import Function
from radp_ros.adp.core.flow import cost_along
from radp_ros.adp.core.growth import Round, grow
from radp_ros.adp.dynamics import WORTHWHILE
from radp_ros.adp.solution import Iteration, Solution, poles
from radp_ros.arrays import Array

DEGREES = range(2, 9)
RESIDUAL = 1e-3
_PATIENCE = 3  # Bases in a row that are no better. An odd degree adds nothing to an even V.
_COSTLIER = 1.002  # A cost ratio that the prediction can tell from 1.
_STARTS, _MOST_STEPS = 24, 150  # Of that prediction; they bound its time.


def best_basis(
    solvers: Mapping[Any, Callable[[], tuple[Iteration, ...]]], threshold: float, states: Array
) -> Solution:
    """Return the solution on the best of these ever larger bases, or raise `NotLearnable`."""
    kept: tuple[Iteration, ...] = ()
    rounds: list[Round] = []
    best = -1

    def enough(degree: int | None, solved: dict[Any, Any], refused: dict[Any, Any]) -> bool:
        nonlocal kept, best
        if degree in refused:
            rounds.append(Round(degree, str(refused[degree])))
        else:
            last = solved[degree][-1]
            objection = _objection(last, kept[-1], states) if kept else None
            if objection is None:
                kept, best = solved[degree], len(rounds)
            rounds.append(Round(degree, objection or "a larger basis is better", last.residual))
        return bool(kept) and (kept[-1].residual <= threshold or len(rounds) - best > _PATIENCE)

    grow(solvers, enough)
    rounds[best] = Round(rounds[best].degree, "kept", kept[-1].residual)
    return Solution(**vars(kept[-1]), iterates=kept, rounds=tuple(rounds))


def _objection(larger: Iteration, kept: Iteration, states: Array) -> str | None:
    """Say why the larger basis is not really better. A lower residual can come of fitting noise."""
    if larger.residual > WORTHWHILE * kept.residual:
        return "the residual hardly falls"
    starts = 0.7 * states[:: len(states) // _STARTS]
    starts = starts[kept._problem.domain.gauge(starts) > 0.02]
    rates = np.abs(np.append(poles(kept), poles(larger)))
    step = 0.5 / rates.max()
    count = min(int(3 / rates.min() / step), _MOST_STEPS)
    dynamics, cost = kept._problem.dynamics, kept._problem.cost

    def motion(policy: Function, states: Array) -> tuple[Array, Array]:
        return dynamics.rate(states, inputs := policy(states)), cost(states, inputs)

    with np.errstate(all="ignore"):
        runs = [
            cost_along(partial(motion, it._policy), starts, step, count) for it in (larger, kept)
        ]
        totals = np.array([spent + kept._value(ends) for ends, spent in runs])
    new, old = np.log(np.where(totals > 0, np.minimum(totals, 1e100), 1e100)).mean(axis=1)
    return "its policy is predicted to cost more" if np.exp(new - old) > _COSTLIER else None
