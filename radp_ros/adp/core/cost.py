"""The cost ∫ Q(x) + uᵀ·R·u dt, with a diagonal R."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg

from radp_ros.adp import arguments
from radp_ros.adp.core.basis import Function
from radp_ros.arrays import Array
from radp_ros.errors import InputError


@dataclass(frozen=True, eq=False)
class Cost:
    """`of_states` is Q, and `input_weights` the diagonal of R."""

    of_states: Function
    input_weights: Array

    @classmethod
    def checked(cls, state_cost: Any, input_cost: Any, states: Array, inputs: int) -> "Cost":
        matrix = _matrix("input_cost", input_cost, inputs)
        weights = np.diag(matrix)
        if weights.min() <= 0 or np.any(matrix != np.diag(weights)):
            raise InputError(
                "input_cost must be positive, and diagonal if it is a matrix. For a full "
                "R = LᵀL, take L·u as the input and 1 as its cost."
            )
        return cls(_state_cost(state_cost, states), weights)

    def __call__(self, states: Array, inputs: Array) -> Array:
        return self.of_states(states) + np.square(inputs) @ self.input_weights


def riccati(drift: Array, push: Array, cost: Array, weights: Array) -> tuple[Array, Array]:
    """Return P and K of the linear-quadratic optimum: V = xᵀ·P·x under u = −K·x."""
    value = scipy.linalg.solve_continuous_are(drift, push, cost, np.diag(weights))
    return value, push.T @ value / weights[:, None]


def _matrix(name: str, given: Any, size: int) -> Array:
    values = arguments.numbers(name, given)
    if values.shape not in ((), (size,), (size, size)):
        raise InputError(
            f"{name} has shape {values.shape}. Give one weight, {size} of them, or a matrix of "
            f"shape {(size, size)}."
        )
    return values if values.ndim == 2 else np.eye(size) * values


def _state_cost(given: Any, states: Array) -> Function:
    if callable(given):
        function = arguments.vanishing("state_cost", given, states, ())
        _require_positive(function(states))
        return function
    matrix = _matrix("state_cost", given, states.shape[1])
    _require_positive(np.linalg.eigvalsh(matrix + matrix.T))
    return lambda points: ((points @ matrix) * points).sum(axis=1)


def _require_positive(values: Array) -> None:
    if values.max() <= 0 or values.min() < -1e-12 * values.max():
        raise InputError("state_cost must be positive for some states, and negative for none.")
