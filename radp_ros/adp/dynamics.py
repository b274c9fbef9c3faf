"""ẋ = f(x) + g(x)·u, as given or as fitted. A fit checks policies and restarts iteration."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import comb
from typing import TypeVar

import numpy as np

from radp_ros.adp import arguments
from radp_ros.adp.core import least_squares
from radp_ros.adp.core.basis import Function, PolynomialBasis
from radp_ros.adp.core.windows import midpoints
from radp_ros.adp.recording import Recording
from radp_ros.arrays import Array

_Fit = TypeVar("_Fit")
_HIGHEST_DEGREE = 7  # Of f: that of u for the largest default basis.
WORTHWHILE = 0.8  # The most of the residual that a larger basis may leave; noise gives more.


@dataclass(frozen=True, eq=False)
class Dynamics:
    """`drift` is f, of shape (N, n), and `input_matrix` is g, of shape (N, n, m)."""

    drift: Function
    input_matrix: Function

    def rate(self, states: Array, inputs: Array) -> Array:
        return self.drift(states) + np.einsum("nsm,nm->ns", self.input_matrix(states), inputs)

    def greedy(self, states: Array, slope: Array, input_weights: Array) -> Array:
        """Return −R⁻¹·gᵀ·∇V / 2 for the gradient `slope` of V."""
        return -np.einsum("ns,nsm->nm", slope, self.input_matrix(states)) / (2 * input_weights)


def fitting_degrees(recording: Recording, inputs: int) -> Iterator[int]:
    """Yield 1, and the higher degrees at which there are enough windows to fit f and g."""
    samples, size = recording.states.shape
    yield 1
    for degree in range(2, _HIGHEST_DEGREE + 1):
        count = comb(degree + size, size) + inputs * comb(degree - 1 + size, size)
        if 4 * count <= len(recording.windows) and arguments.affordable(count, samples):
            yield degree


def simplest(fits: Iterable[_Fit], misfit: Callable[[_Fit], tuple[float, int]], rows: int) -> _Fit:
    """Return the last of these ever larger fits that is clearly better than those before it.

    `misfit` gives a fit's residual and its number of weights. Overlapping windows count half.
    """
    kept: list[tuple[float, _Fit]] = []
    for fit in fits:
        residual, weights = misfit(fit)
        expected = residual / max(1 - 2 * weights / rows, 0.01)
        if not kept or expected < WORTHWHILE * kept[-1][0]:
            kept.append((expected, fit))
    return kept[-1][1]


def fit_dynamics(recording: Recording, inputs: Array, increments: Array) -> Dynamics:
    """Fit each window's `increments` = ∫ f + g·v dt, for the interval means `inputs` of v."""
    states, windows, domain = recording.states, recording.windows, recording.domain
    count, sizes = inputs.shape[1], least_squares.column_norms(increments)

    def fit(degree: int) -> tuple[PolynomialBasis, PolynomialBasis, Array, float]:
        of_drift = PolynomialBasis.of_degrees(domain.scale, 1, degree)
        of_input = PolynomialBasis.of_degrees(domain.scale, 0, degree - 1)
        free = windows.integral(midpoints(of_drift(states)))
        driven = windows.products(midpoints(of_input(states)), inputs).reshape(len(free), -1)
        weights, residual = least_squares.solve(np.hstack([free, driven]), increments / sizes)
        return of_drift, of_input, weights * sizes, residual

    fits = map(fit, fitting_degrees(recording, count))
    of_drift, of_input, weights, _ = simplest(fits, lambda it: (it[3], len(it[2])), len(windows))
    push = weights[len(of_drift) :].reshape(len(of_input), count, -1).transpose(0, 2, 1)
    return Dynamics(
        domain.linear_beyond(lambda points: of_drift(points) @ weights[: len(of_drift)]),
        domain.held(lambda points: np.tensordot(of_input(points), push, axes=1)),
    )
