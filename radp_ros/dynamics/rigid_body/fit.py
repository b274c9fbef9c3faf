"""A rigid-body model from an arm's motion, tested on motion that it was not fitted to."""

import copy
import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body import inertia
from radp_ros.dynamics.rigid_body.consistent import solve_consistent
from radp_ros.dynamics.rigid_body.friction_shape import (
    Shape,
    best_shape,
    first_shape,
    friction_terms,
)
from radp_ros.dynamics.rigid_body.gravity import Account, NormalEquations, best_account, mapping
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.dynamics.rigid_body.motion import ArmMotion
from radp_ros.dynamics.rigid_body.parameters import joint_columns, vector_of, with_vector
from radp_ros.dynamics.rigid_body.regressor import Regressor

_INDEPENDENT = 0.15
"""s. Errors of the model's form last about this long, so closer rows count as fewer."""
_FINEST = 1e-4
"""No torque is trusted to less than this share of its joint's strength."""
_ROUNDS = 2
"""Of refining the lag, friction's shape and the weights: without the held-out rows, and with."""
_OUTLIER = 4.0
"""Beyond this many standard errors a row counts less: a knock, or a glitch in the log."""


@dataclass(frozen=True, eq=False)
class ArmFit:
    """The model, fitted to all rows, and a test of the method on those that are `held_out`.

    `measured`, `predicted` and `by_urdf` are the rows' torques, (N, J). `predicted` comes from a
    fit that left the held-out rows out. `covariance` is that of the model's parameter vector.
    """

    model: RigidBody
    motion: ArmMotion
    lag: float
    held_out: Array
    measured: Array
    predicted: Array
    by_urdf: Array
    covariance: Array


class Rows:
    """The columns of every row, with gravity's apart. Any model of the chain can be tried on it."""

    def __init__(self, motion: ArmMotion, prior: RigidBody) -> None:
        self.motion = motion
        regressor = Regressor(prior)
        states = zip(motion.position, motion.velocity, motion.acceleration, strict=True)
        self.bodies = np.array([regressor.apart(*state) for state in states])
        self._acceleration = motion.acceleration[:, list(prior.chain.driven)]

    def load(self, model: RigidBody) -> Array:
        """Return the torque that the bodies need, whoever carries their weight."""
        weights = (pull * model.inertias[:, :4].ravel() for pull in model.gravity)
        return self.bodies @ np.concatenate([model.inertias.ravel(), *weights])

    def columns(self, shape: Shape, load: Array) -> Array:
        friction = friction_terms(self.motion, shape, load)
        own = joint_columns(self._acceleration, *friction, np.ones_like(load))
        return np.concatenate([self.bodies, own], axis=-1)

    def predict(self, model: RigidBody) -> Array:
        coefficients = mapping(model, model.gravity) @ vector_of(model)
        return self.columns(model.friction.shape, self.load(model)) @ coefficients

    def of_tip(self, model: RigidBody) -> Array:
        """Return the ten columns of a body that the tip holds, with its weight."""
        size, tip = len(model.inertias), model.chain.tip
        columns = self.bodies[..., 10 * tip : 10 * tip + 10].copy()
        weights = self.bodies[..., 10 * size :].reshape(*columns.shape[:2], 3, size, 4)
        columns[..., :4] += model.gravity @ weights[..., tip, :]
        return columns

    def less(self, torque: Array, kept: Array) -> "Rows":
        """Return the rows that are `kept`, with this torque taken out of their commands."""
        rows = copy.copy(self)
        rows.motion = self.motion.less(torque, kept)
        rows.bodies, rows._acceleration = self.bodies[kept], self._acceleration[kept]
        return rows


def held_out_rows(motion: ArmMotion) -> Array:
    """Return every third block of rows. A block is long beside the errors' own duration."""
    return (motion.time // float(np.clip(motion.seconds / 18, 0.5, 2.0))) % 3 == 2


def strengths_of(measured: Array, max_effort: Array) -> Array:
    """Return the torques that set each joint's scale. A URDF's effort limit may be far too high."""
    peak = np.abs(measured).max(axis=0)
    return np.minimum(max_effort, np.maximum(3 * peak, 0.03 * peak.max()) + 1e-4 * max_effort)


def fit_arm(rows: Rows, prior: RigidBody, max_effort: Array) -> ArmFit:
    """Return the likeliest model that real bodies can have.

    Whether its driver carries the weight, and gravity's direction, may differ from `prior`'s.
    """
    motion = rows.motion
    held_out, measured = held_out_rows(motion), motion.command(motion.period)
    strengths, centred = strengths_of(measured, max_effort), measured - measured.mean(axis=0)
    weights = row_weights(motion, 0.1 * centred, 0 * strengths, strengths)
    guess = _Guess(rows, strengths, motion.period, first_shape(motion), rows.load(prior), weights)
    for _ in range(_ROUNDS):
        guess = guess.refined(best_account(guess.equations(~held_out), prior, strengths), ~held_out)
    account = best_account(guess.equations(~held_out), prior, strengths)
    tested, every = _consistent(account, guess.shape), np.full(len(held_out), True)
    measured = motion.command(guess.lag)  # The test's lag must not have seen the held-out rows.
    for _ in range(_ROUNDS):
        guess = guess.refined(dataclasses.replace(account, equations=guess.equations(every)), every)
    whole = dataclasses.replace(account, equations=guess.equations(every))
    return ArmFit(
        model=_consistent(whole, guess.shape),
        motion=motion,
        lag=guess.lag,
        held_out=held_out,
        measured=measured,
        predicted=rows.predict(tested),
        by_urdf=rows.predict(prior),
        covariance=whole.solve(np.eye(len(whole.linear))),
    )


@dataclass(frozen=True, eq=False)
class _Guess:
    """What the linear fit takes as given. `load` is the torque on which friction depends."""

    rows: Rows
    strengths: Array
    lag: float
    shape: Shape
    load: Array
    weights: Array

    @cached_property
    def columns(self) -> Array:
        return self.rows.columns(self.shape, self.load)

    def equations(self, used: Array) -> NormalEquations:
        weights, measured = self.weights[used], self.rows.motion.command(self.lag)[used]
        right = (measured * weights).ravel()
        matrix = (self.columns[used] * weights[..., None]).reshape(len(right), -1)
        return NormalEquations(matrix.T @ matrix, right @ matrix, float(right @ right))

    def refined(self, account: Account, used: Array) -> "_Guess":
        """Return a better guess, from the linear fit `account` to the rows that are `used`."""
        rows, motion, columns, strengths = self.rows, self.rows.motion, self.columns, self.strengths
        weights = self.weights * used[:, None]
        lag, vector = _best_lag(motion, columns, weights, account)
        model = with_vector(account.prior, vector)
        error = motion.command(lag) - columns @ (account.mapping @ vector)
        friction, load = slice(-5 * len(strengths), -len(strengths)), rows.load(model)
        dry = np.maximum(model.friction.coulomb + model.friction.stribeck, 0.0)
        weights = row_weights(motion, error, dry, strengths, used)
        rubbed = error + columns[..., friction] @ vector[friction]
        shape = best_shape(motion, rubbed, load, weights * used[:, None], self.shape)
        return _Guess(rows, strengths, lag, shape, load, weights)


def row_weights(
    motion: ArmMotion, error: Array, dry: Array, strengths: Array, used: Array | None = None
) -> Array:
    """Return one over each torque's standard error. At rest, friction is anything up to `dry`."""
    sliding = (motion.sliding + 1e-6) * (1 if used is None else used[:, None])
    size = np.full(len(strengths), np.inf)
    for _ in range(4):
        clipped = np.minimum(np.abs(error), _OUTLIER * size)
        size = np.sqrt(np.average(clipped**2, axis=0, weights=sliding))
    variance = size**2 + (_FINEST * strengths) ** 2
    variance = variance + (motion.sticking * dry) ** 2 + (error / _OUTLIER) ** 2
    return np.sqrt(min(np.median(np.diff(motion.time)) / _INDEPENDENT, 1.0) / variance)


def _best_lag(
    motion: ArmMotion, columns: Array, weights: Array, account: Account
) -> tuple[float, Array]:
    """Return the delay of the command that fits best, and the parameters that go with it."""
    believed = account.belief.mean / account.belief.spread**2

    def solved(lag: float) -> tuple[float, Array]:
        right = motion.command(lag) * weights
        linear = np.tensordot(right * weights, columns) @ account.mapping + believed
        vector = account.solve(linear)
        return float(np.square(right).sum() - linear @ vector), vector

    options = {"xatol": motion.period / 100}
    found = minimize_scalar(
        lambda lag: solved(lag)[0], bounds=motion.lags, method="bounded", options=options
    )
    return float(found.x), solved(found.x)[1]


def _consistent(account: Account, shape: Shape) -> RigidBody:
    prior, belief = account.prior, account.belief
    size, count = len(prior.inertias), len(prior.rotor)
    terms, start = slice(-6 * count, -count), belief.mean.copy()
    start[terms] += 0.1 * belief.spread[terms]
    for body, length in enumerate(belief.lengths):
        ball = np.diag([length**2 / 3] * 3 + [1.0]) * belief.spread[10 * body]
        start[10 * body : 10 * body + 10] += inertia.parameters_of(ball)
    model = with_vector(
        prior, solve_consistent(account.hessian, account.linear, start, size, terms)
    )
    friction = dataclasses.replace(model.friction, stribeck_speed=shape[0], smoothing=shape[1])
    return dataclasses.replace(model, friction=friction)
