"""Policy iteration for a known f and g (the paper's section II).

Each step fits V_i = cᵀφ, by least squares over a set of states, to

    ∇V_i·(f + g·u_i) − λ·V_i + Q + u_iᵀ·R·u_i = 0

and takes u_{i+1} = −R⁻¹·gᵀ·∇V_i / 2 exactly. The discount λ is 0 once u_i stabilises.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.adp import arguments
from radp_ros.adp.core import least_squares
from radp_ros.adp.core.basis import Function, PolynomialBasis, curvature_at_origin, gradient
from radp_ros.adp.core.cost import Cost
from radp_ros.adp.core.domain import DataDomain
from radp_ros.adp.core.iteration import Iterate, improve_until_converged
from radp_ros.adp.core.rows import row_weights
from radp_ros.adp.dynamics import Dynamics
from radp_ros.adp.outer_loop import DEGREES, RESIDUAL, best_basis
from radp_ros.adp.solution import Iteration, Problem, Solution
from radp_ros.adp.starts import from_any_start
from radp_ros.arrays import Array
from radp_ros.errors import InputError

_POINTS = 4000  # States drawn in a box: ten for each function of the largest basis.
_FIX = "Shrink the region, or try another basis."


def solve_model(
    drift: Function,
    input_matrix: Function | ArrayLike,
    region: ArrayLike,
    *,
    state_cost: Function | ArrayLike,
    input_cost: ArrayLike,
    initial: Function | ArrayLike | None = None,
    degree: int | Iterable[int] = DEGREES,
    value_basis: Function | None = None,
    residual: float = RESIDUAL,
) -> Solution:
    """Return the optimal policy of ẋ = f(x) + g(x)·u, or raise `NotLearnable`.

    Functions are given states of shape (N, n).

    Args:
        drift: f, giving shape (N, n), with f(0) = 0.
        input_matrix: g, giving shape (N, n, m), or a constant matrix of shape (n, m).
        region: Where to solve: the n half-widths of a box, or states of shape (N, n).
        state_cost, input_cost, initial, degree, value_basis, residual: As for `learn`.
    """
    states = _points(region)
    domain = DataDomain.around(states)
    push, inputs = _input_matrix(input_matrix, states)
    dynamics = Dynamics(arguments.vanishing("drift", drift, states, states.shape[1:]), push)
    problem = Problem(Cost.checked(state_cost, input_cost, states, inputs), dynamics, domain)
    first = arguments.initial_policy(initial, states, inputs)
    threshold = arguments.non_negative("residual", residual)
    solve = partial(_solve_on_basis, problem, states, first)
    if value_basis is not None:
        own = arguments.own_basis("value_basis", value_basis, states)
        slopes = partial(gradient, own, scale=domain.scale)
        return best_basis({None: partial(solve, own, slopes)}, threshold, states)
    orders = arguments.degrees(degree, states)
    bases = (PolynomialBasis.of_degrees(domain.scale, 2, order) for order in orders)
    solvers = {basis.degree: partial(solve, basis, basis.gradient) for basis in bases}
    return best_basis(solvers, threshold, states)


def _solve_on_basis(
    problem: Problem, states: Array, first: Function, basis: Function, slopes_of: Function
) -> tuple[Iteration, ...]:
    """Iterate, with a policy's values at `states` in the place of its weights."""
    cost, dynamics, scale = problem.cost, problem.dynamics, problem.domain.scale
    weight = row_weights(np.sqrt(np.square(states / scale).mean(axis=1)))
    features, slopes = basis(states), slopes_of(states)
    least_squares.require_excitation(features, 1e-20, "Use independent functions, or more states.")

    def along(inputs: Array) -> Array:
        return np.einsum("nks,ns->nk", slopes, dynamics.rate(states, inputs))

    def step(inputs: Array, discount: float) -> Iterate:
        matrix = weight[:, None] * (along(inputs) - discount * features)
        weights, residual = least_squares.solve(matrix, -weight * cost(states, inputs))
        improved = dynamics.greedy(states, weights @ slopes, cost.input_weights)
        moved, size = (np.square(u).sum(axis=0) for u in (improved - inputs, improved))
        change = np.sqrt(moved @ cost.input_weights / (size @ cost.input_weights or 1.0))
        return Iterate(weights, improved, discount, residual, float(change))

    # Inputs that cost as much as the states do give a rate even where f and u₀ are zero.
    typical = np.sqrt(cost.of_states(states)[:, None] / cost.input_weights)
    change = max(np.linalg.norm(along(u)) for u in (first(states), typical))
    rate = float(change / np.linalg.norm(features))
    curvature = curvature_at_origin(basis, scale)

    def run(start: Array, tolerance: float, stride: float) -> tuple[Iterate, ...]:
        return improve_until_converged(step, curvature, start, rate, tolerance, stride)

    def functions(found: Iterate) -> tuple[Function, Function]:
        weights = found.value_weights
        return (
            lambda points: basis(points) @ weights,
            lambda points: dynamics.greedy(points, weights @ slopes_of(points), cost.input_weights),
        )

    return from_any_start(problem, states, first, run, functions, _FIX)


def _points(region: Any) -> Array:
    given = np.atleast_1d(arguments.numbers("region", region))
    if given.ndim == 2 and len(given) >= 10 * given.shape[1] > 0:
        return given
    if given.ndim != 1 or not given.size or given.min() <= 0:
        raise InputError(
            "region must be one positive half-width per state, or an array of states with at "
            "least ten rows for each column."
        )
    inside = np.random.RandomState(0).uniform(-1, 1, (_POINTS // 2, len(given)))
    # Stretched a little and clipped, so that the box's faces and corners have their points too.
    half = np.clip(1.1 * inside, -1, 1)
    return np.vstack([half, -half]) * given


def _input_matrix(given: Any, states: Array) -> tuple[Function, int]:
    """Return g as a function, and the number of inputs."""
    size = states.shape[1]
    if not callable(given):
        matrix = np.atleast_1d(arguments.numbers("input_matrix", given))
        if matrix.ndim > 2 or len(matrix) != size or not matrix.size:
            raise InputError(f"input_matrix has shape {matrix.shape}, and needs ({size}, m).")
        matrix = matrix.reshape(size, -1)
        return lambda points: np.broadcast_to(matrix, (len(points), *matrix.shape)), matrix.shape[1]
    flat = arguments.callback(
        "input_matrix", lambda x: np.reshape(given(x), (len(x), -1)), states, None
    )
    inputs = max(flat(states[:2]).shape[1] // size, 1)
    function = arguments.callback("input_matrix", given, states, (size, inputs))
    arguments.numbers("the result of input_matrix", function(states))
    return function, inputs
