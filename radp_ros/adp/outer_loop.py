"""The paper's outer loop: grow the basis until the residual is small."""

from collections.abc import Callable, Iterable

import numpy as np

from radp_ros.adp.core.basis import Function
from radp_ros.adp.core.flow import runge_kutta
from radp_ros.adp.dynamics import WORTHWHILE
from radp_ros.adp.solution import Iteration, Round, Solution, poles
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable

DEGREES = range(2, 9)
RESIDUAL = 1e-3
_PATIENCE = 3
"""Bases in a row that are no better. One says little: an odd degree adds nothing to an even V."""
_COSTLIER = 1.002
_STARTS = 24
_MOST_STEPS = 150

Solve = Callable[[], tuple[Iteration, ...]]
"""Iterates on one basis, or raises `NotLearnable`."""


def grow(bases: Iterable[tuple[int | None, Solve]], threshold: float, states: Array) -> Solution:
    """Return the solution on the best of these ever larger bases, or raise `NotLearnable`."""
    kept: tuple[Iteration, ...] = ()
    rounds: list[Round] = []
    refusals, best = [], -1
    for index, (degree, solve) in enumerate(bases):
        try:
            iterates = solve()
        except NotLearnable as refusal:
            refusals.append(refusal)
            rounds.append(Round(degree, str(refusal)))
        else:
            objection = _objection(iterates[-1], kept[-1], states) if kept else None
            verdict = objection or "a larger basis is better"
            rounds.append(Round(degree, verdict, iterates[-1].residual))
            if objection is None:
                kept, best = iterates, index
        if kept and (kept[-1].residual <= threshold or index - best >= _PATIENCE):
            break
    if not kept:
        raise refusals[0]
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
