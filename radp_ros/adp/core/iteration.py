"""Policy iteration, from gains that need not stabilise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radp_ros.adp.core import least_squares
from radp_ros.adp.core.rows import Rows
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable

MOST_ITERATIONS = 40  # Each halves gains that are far too high, so these cover any start.
_PATIENCE = 8  # Iterations without progress, after which the policy is taken to circle.
TOLERANCE = 1e-3  # Of the policy. Convergence is quadratic, so the error left is its square.


@dataclass(frozen=True, eq=False)
class Iterate:
    """One step: the weights c of V_i, and the weights W of the improved policy u_{i+1}.

    `residual` is the rows' relative misfit, and `change` is |u_{i+1} − u_i| / |u_{i+1}| over the
    data. A step with a `discount` above zero only serves to reach a stabilising policy.
    """

    value_weights: Array
    policy_weights: Array
    discount: float
    residual: float
    change: float


_FIRST_SHARES = np.append(0.0, 2.0 ** np.arange(-2, 9))
_SHARES = np.array([0.0, 0.4, 0.7, 0.9, 0.97, 0.99, 0.997, 0.999, 1.0])
"""Of the last discount. Under a cheap Q the discounted optimum hardly moves an unstable pole, and
only a discount just above twice that pole's rate makes the next policy do so."""

Step = Callable[[Array, float], Iterate]
"""Evaluates the policy with these weights under this discount, and improves it."""


def improve_until_converged(
    step: Step,
    curvature: Array,
    initial: Array,
    rate: float,
    tolerance: float = TOLERANCE,
    stride: float = 1.0,
) -> tuple[Iterate, ...]:
    """Repeat `step` from the weights `initial`, with as little discount as keeps V positive.

    A policy's V is positive at the origin exactly when the discount outruns twice its fastest
    growth there. So each step takes the first discount of a rising list that gives such a V.
    `rate`, in 1/s, is any rate typical of the system. Each step moves the policy by the share
    `stride` of its improvement.
    """
    iterates: list[Iterate] = []
    policy, discount = initial, 0.0
    for _ in range(MOST_ITERATIONS):
        discounts = np.unique(discount * _SHARES) if iterates else rate * _FIRST_SHARES
        trials = (step(policy, float(trial)) for trial in discounts)
        positive = (it for it in trials if _positive(it.value_weights, curvature))
        found = next(positive, None)
        if found and found.discount and not iterates:
            # Just below twice a pole's rate a fitted V can be positive by mistake. Keep clear.
            found = next(positive, found)
        if found is None:
            raise NotLearnable(
                "convergence",
                f"V was not positive at the origin in iteration {len(iterates) + 1}. Record "
                "longer and richer motion around the target.",
            )
        iterates.append(found)
        policy, discount = (1 - stride) * policy + stride * found.policy_weights, found.discount
        if discount == 0 and found.change < tolerance:
            return tuple(iterates)
        if _stalled(iterates):
            break
    raise NotLearnable(
        "convergence",
        f"after {len(iterates)} iterations the policy still changed by {iterates[-1].change:.2g} "
        f"(at most {tolerance:g}) at a discount of {discount:.2g}/s. Record longer and richer "
        "motion around the target.",
    )


def _stalled(iterates: list[Iterate]) -> bool:
    """Whether the steps have stopped shrinking, other than while far too high gains are halved."""
    plain = [it for it in iterates if not it.discount]
    earlier, latest = plain[:-_PATIENCE], plain[-_PATIENCE:]
    if not earlier or min(it.change for it in latest) < 0.7 * min(it.change for it in earlier):
        return False
    before, now = (np.linalg.norm(it.policy_weights) for it in (earlier[-1], latest[-1]))
    return bool(now > before / 2)


def _positive(value_weights: Array, curvature: Array) -> bool:
    hessian = np.tensordot(value_weights, curvature, axes=1)
    return bool(np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[0] > 0)


def relative_change(new: Array, old: Array, gram: Array) -> float:
    """Return the largest relative change of any input, in the norm of `gram` = Σψψᵀ."""
    moved = np.einsum("km,kl,lm->m", new - old, gram, new - old)
    size = np.einsum("km,kl,lm->m", new, gram, new)
    return float(np.sqrt(np.abs(moved) / np.maximum(size, 1e-12 * size.max() + 1e-300)).max())


def iterate(
    rows: Rows,
    state_weights: Array,
    input_weights: Array,
    initial: Array,
    tolerance: float = TOLERANCE,
    stride: float = 1.0,
) -> tuple[Iterate, ...]:
    """Run least-squares policy iteration on `rows`, or raise `NotLearnable`."""
    gram = rows.policy_policy.sum(axis=0)
    size = rows.value_increment.shape[1]

    def step(policy: Array, discount: float) -> Iterate:
        equations = rows.equations(policy, state_weights, input_weights, discount)
        weights, residual = least_squares.solve(*equations)
        improved = weights[size:].reshape(policy.shape)
        change = relative_change(improved, policy, gram)
        return Iterate(weights[:size], improved, discount, residual, change)

    return improve_until_converged(step, rows.curvature, initial, rows.rate, tolerance, stride)
