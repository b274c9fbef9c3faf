"""Least-squares policy iteration on one basis, with the checks that its result must pass."""

import numpy as np

from radp_ros.adp.core import least_squares
from radp_ros.adp.core.basis import Function
from radp_ros.adp.core.iteration import Iterate, iterate
from radp_ros.adp.core.rows import Rows, integrate_rows
from radp_ros.adp.core.windows import require_enough
from radp_ros.adp.recording import Recording
from radp_ros.adp.solution import Iteration, Problem
from radp_ros.adp.starts import from_any_start
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable

_ROWS_PER_WEIGHT = 3  # Overlapping rows: about one and a half independent ones.
_LEAST_EXCITATION = 1e-13  # Below it, Θ has full rank by rounding alone.
_MOST_LEEWAY = 0.5  # Of the policy: an optimal law stays stable down to half its gain.
_ONE_TERM = np.ones(1)
_RICHER = "Explore longer and with more frequencies, or use fewer and independent functions."
_MISFIT = (
    "Check that x = 0 with u = 0 is an equilibrium, that the inputs are those that were applied, "
    "and that no state or disturbance is missing; else try another basis or a longer window."
)


def solve_on_basis(
    problem: Problem,
    recording: Recording,
    applied: Array,
    first: Function,
    value_basis: Function,
    policy_basis: Function,
) -> tuple[Iteration, ...]:
    """Return every iterate from the policy `first` on, or raise `NotLearnable`.

    `applied` holds the interval means of u + Δ. `first` is projected onto `policy_basis`.
    """
    states, cost = recording.states, problem.cost
    features = policy_basis(states)
    weights = value_basis(states[:2]).shape[1] + features.shape[1] * applied.shape[1]
    require_enough(
        f"windows for {weights} weights", len(recording.windows), _ROWS_PER_WEIGHT * weights
    )
    recording.require_exploration(features, applied)
    bases = value_basis, policy_basis, lambda points: cost.of_states(points)[:, None]
    rows = integrate_rows(recording.windows, states, applied, *bases)
    initial = least_squares.solve(features, first(states))[0]
    # Discounted, since Θ is singular for a marginally stable policy whatever the motion.
    theta = rows.equations(initial, _ONE_TERM, cost.input_weights, rows.rate)[0]
    least_squares.require_excitation(theta, _LEAST_EXCITATION, _RICHER)

    def run(start: Array, tolerance: float, stride: float) -> tuple[Iterate, ...]:
        projected = least_squares.solve(features, start)[0]
        steps = iterate(rows, _ONE_TERM, cost.input_weights, projected, tolerance, stride)
        _require_determined(rows, steps[-1], cost.input_weights, features)
        return steps

    def functions(step: Iterate) -> tuple[Function, Function]:
        return (
            lambda points: value_basis(points) @ step.value_weights,
            lambda points: policy_basis(points) @ step.policy_weights,
        )

    return from_any_start(problem, states, first, run, functions, _MISFIT)


def _require_determined(rows: Rows, last: Iterate, input_weights: Array, features: Array) -> None:
    """Refuse a policy if the rows would fit a very different one as well."""
    theta, target = rows.equations(last.policy_weights, _ONE_TERM, input_weights)
    # The norm of this times the weights is that of √R·u over the samples.
    of_policy = np.kron(np.linalg.qr(features, mode="r"), np.diag(np.sqrt(input_weights)))
    measure = np.pad(of_policy, ((0, 0), (len(last.value_weights), 0)))
    measure /= np.linalg.norm(of_policy @ last.policy_weights.ravel()) or 1.0
    leeway = least_squares.leeway(theta, last.residual * float(np.linalg.norm(target)), measure)
    if not leeway <= _MOST_LEEWAY:
        raise NotLearnable(
            "excitation",
            f"policies that differ by {leeway:.0%} fit the rows about as well, and at most "
            f"{_MOST_LEEWAY:.0%} is accepted. Explore more strongly. {_MISFIT}",
        )
