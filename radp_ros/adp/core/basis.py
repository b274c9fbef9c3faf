"""Functions of the state that V and u are linear in."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from radp_ros.arrays import Array

Function = Callable[[Array], Array]
Basis = Function
"""Maps states of shape (N, n) to features of shape (N, K) that vanish at the origin."""


def monomials(variables: int, lowest: int, highest: int) -> Array:
    """Return the exponents of all monomials of these degrees, one per row, lowest degree first."""
    rows = [
        np.bincount(np.array(factors, dtype=int), minlength=variables)
        for degree in range(lowest, highest + 1)
        for factors in combinations_with_replacement(range(variables), degree)
    ]
    return np.array(rows, dtype=int).reshape(-1, variables)


@dataclass(frozen=True, eq=False)
class PolynomialBasis:
    """The monomials ∏ⱼ (xⱼ / scaleⱼ)^exponents[k, j]."""

    exponents: Array
    scale: Array

    @classmethod
    def of_degrees(cls, scale: Array, lowest: int, highest: int) -> "PolynomialBasis":
        """Return every monomial from degree `lowest` to `highest` of x / `scale`."""
        scale = np.asarray(scale, dtype=float)
        return cls(monomials(len(scale), lowest, highest), scale)

    def __len__(self) -> int:
        return len(self.exponents)

    @cached_property
    def degree(self) -> int:
        return int(self.exponents.sum(axis=1).max(initial=0))

    @cached_property
    def _factors(self) -> Array:
        """Each monomial's factors as rows of the table of powers; row 0 of that table is 1."""
        rows = np.where(
            self.exponents > 0, self.exponents * len(self.scale) + np.arange(len(self.scale)), 0
        )
        most = max(int((rows > 0).sum(axis=1).max(initial=0)), 1)
        return np.sort(rows, axis=1)[:, -most:].T.astype(int)

    def __call__(self, states: Array) -> Array:
        scaled = (states / self.scale).reshape(-1, len(self.scale)).T
        powers = np.empty((self.degree + 1, *scaled.shape))
        powers[0] = 1.0
        for degree in range(self.degree):
            np.multiply(powers[degree], scaled, out=powers[degree + 1])
        table = powers.reshape(len(powers) * len(scaled), -1)
        features = table[self._factors[0]]
        for factor in self._factors[1:]:
            features *= table[factor]
        return features.T.reshape(*np.shape(states)[:-1], len(self))

    def gradient(self, states: Array) -> Array:
        """Return ∂φ/∂x, of shape (..., K, n)."""
        slopes = [
            PolynomialBasis(np.maximum(self.exponents - unit, 0), self.scale)(states)
            for unit in np.eye(len(self.scale), dtype=int)
        ]
        return np.stack(slopes, axis=-1) * (self.exponents / self.scale)

    def slope_at_origin(self) -> Array:
        """Return ∂φ/∂x at x = 0, of shape (K, n)."""
        return self.exponents * (self.exponents.sum(axis=1) == 1)[:, None] / self.scale


def gradient(function: Function, states: Array, scale: Array) -> Array:
    """Return ∂function/∂x by central differences, with the state's index last."""
    steps = np.diag(1e-5 * scale)
    slopes = [(function(states + step) - function(states - step)) / step.sum() for step in steps]
    return np.stack(slopes, axis=-1) / 2


def curvature_at_origin(basis: Basis, scale: Array) -> Array:
    """Return each feature's Hessian with respect to x / `scale` at the origin: (K, n, n)."""
    size, step = len(scale), 1e-3
    first = np.diag(step * scale)[:, None, :]
    second = first.transpose(1, 0, 2)

    def both_ways(points: Array) -> Array:
        points = points.reshape(-1, size)
        return basis(points) + basis(-points)

    mixed = (both_ways(first + second) - both_ways(first - second)) / (4 * step**2)
    return mixed.T.reshape(-1, size, size)
