"""Which way gravity pulls, and who carries the arm's weight, as the data have it.

The rows' columns are kept apart: inertia's, those of a unit gravity along x, y and z, and the
joints' own. Each account of gravity is then a linear map onto the parameters, and the accounts
are compared by how likely they make the data.
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.dynamics.rigid_body.parameters import Belief, belief_about

_CONVINCING = 25.0
"""The fall in χ² that overrules what the user said: five standard errors."""
_MOSTLY_OURS = 0.7
"""The command carries the arm if it holds more than this share of its weight. What a driver
leaves over, such as an unknown tool's weight, stays below it."""


@dataclass(frozen=True, eq=False)
class NormalEquations:
    """AᵀA, Aᵀb and bᵀb of the weighted rows, with the columns apart."""

    gram: Array
    moment: Array
    square: float


def mapping(model: RigidBody, gravity: Array) -> Array:
    """Return the matrix that takes the model's parameter vector to the columns' coefficients."""
    size, own = len(model.inertias), 6 * len(model.rotor)
    left = 0 if model.carried is None else 4 * size
    unit = np.eye(10 * size + left + own)
    bodies = unit[: 10 * size]
    weights = unit[10 * size : -own] if left else bodies[np.arange(10 * size) % 10 < 4]
    return np.vstack([bodies, *(pull * weights for pull in gravity), unit[-own:]])


@dataclass(frozen=True, eq=False)
class Account:
    """The Gaussian posterior under `prior`'s gravity and its word on who carries the weight."""

    equations: NormalEquations
    prior: RigidBody
    belief: Belief

    @cached_property
    def mapping(self) -> Array:
        return mapping(self.prior, self.prior.gravity)

    @cached_property
    def hessian(self) -> Array:
        return self.mapping.T @ self.equations.gram @ self.mapping + np.diag(self.belief.spread**-2)

    @cached_property
    def linear(self) -> Array:
        return self.mapping.T @ self.equations.moment + self.belief.mean / self.belief.spread**2

    def solve(self, right: Array) -> Array:
        return scipy.linalg.cho_solve(self._factor, right)

    @cached_property
    def _factor(self) -> tuple[Array, bool]:
        return scipy.linalg.cho_factor(self.hessian)

    @cached_property
    def vector(self) -> Array:
        return self.solve(self.linear)

    @cached_property
    def misfit(self) -> float:
        """χ² of the rows and of the belief together."""
        believed = np.square(self.belief.mean / self.belief.spread).sum()
        return float(self.equations.square + believed - self.linear @ self.vector)

    def pulled(self, gravity: Array) -> "Account":
        prior = dataclasses.replace(self.prior, gravity=gravity)
        return Account(self.equations, prior, self.belief)

    def turned(self) -> "Account":
        """Return the account after one Gauss–Newton step on gravity's direction."""
        gravity, gram = self.prior.gravity, self.equations.gram
        size = float(np.linalg.norm(gravity))
        across = size * scipy.linalg.null_space(gravity[None]).T
        weightless = mapping(self.prior, 0 * gravity)
        slopes = np.array([(mapping(self.prior, it) - weightless) @ self.vector for it in across])
        shared = self.mapping.T @ (gram @ slopes.T)
        # The unit matrix keeps a direction that the data leave open from turning far.
        curvature = slopes @ gram @ slopes.T - shared.T @ self.solve(shared) + np.eye(2)
        pull = slopes @ (self.equations.moment - gram @ (self.mapping @ self.vector))
        gravity = gravity + np.linalg.solve(curvature, pull) @ across
        return self.pulled(gravity * size / np.linalg.norm(gravity))


def best_account(equations: NormalEquations, prior: RigidBody, strengths: Array) -> Account:
    """Return the account that the data favour, or the user's where they do not tell."""
    ours, theirs = (
        Account(equations, model, belief_about(model, strengths))
        for model in (
            dataclasses.replace(prior, carried=None),
            dataclasses.replace(prior, carried=prior.inertias[:, :4]),
        )
    )
    if not prior.gravity.any():
        return ours if prior.carried is None else theirs
    tilted = _best_direction(ours)
    misfit = min(ours.misfit, tilted.misfit + _CONVINCING)
    ours = ours if ours.misfit == misfit else tilted
    mostly_ours = _share_carried(theirs) > _MOSTLY_OURS
    if prior.carried is None:
        return theirs if not mostly_ours and theirs.misfit + _CONVINCING < misfit else ours
    return ours if mostly_ours and misfit < theirs.misfit + _CONVINCING else theirs


def _best_direction(given: Account) -> Account:
    """A base may hang on any wall or from the ceiling, so the search starts along each axis too."""
    size = np.linalg.norm(given.prior.gravity)
    starts = [given.pulled(size * axis) for axis in (*np.eye(3), *-np.eye(3))]
    found = _descended(min(given, *starts, key=lambda account: account.misfit))
    # Negative masses under the opposite gravity weigh the same, which makes a second minimum.
    opposite = _descended(found.pulled(-found.prior.gravity))
    return min(found, opposite, key=lambda account: account.misfit)


def _descended(best: Account) -> Account:
    for _ in range(12):
        turned = best.turned()
        if turned.misfit > best.misfit - 0.1:
            break
        best = turned
    return best


def _share_carried(account: Account) -> float:
    """Return the weight that the commands hold, as a share of that of the fitted bodies."""
    size, vector = len(account.prior.inertias), account.vector
    block = slice(10 * size, 14 * size)
    gram = account.hessian[block, block] - np.diag(account.belief.spread[block] ** -2)
    whole = vector[: 10 * size].reshape(size, 10)[:, :4].ravel()
    return float(vector[block] @ gram @ whole / (whole @ gram @ whole + _CONVINCING))
