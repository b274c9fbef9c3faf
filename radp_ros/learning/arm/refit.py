"""Friction learned again under a running law, as it changes when a gearbox warms.

The bodies stay as they are: a job shows too little of the workspace to improve on them.
"""

from functools import partial

import numpy as np
from scipy.linalg import block_diag
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import lsq_linear

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.fit import ArmFit, Rows, row_weights
from radp_ros.dynamics.rigid_body.friction_shape import friction_terms
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.dynamics.rigid_body.parameters import vector_of, with_vector
from radp_ros.errors import NotLearnable
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.settings import column

_DRIFT = 0.5
"""The likely change of a joint's friction as a whole, as a share of it."""
_RESHAPING = 0.15
"""The likely change of each of its terms alone."""
_WARMING = 300.0
"""s in which friction may change by that much: quicker than any gearbox warms."""
_FRESH = 2.5
"""s. The newest motion, which a refit must predict without having seen it."""
_SMOOTHED = 2.0
"""Rows, as a σ. Both fits share the encoders' noise, which would hide a small improvement."""
_FINEST = 1e-5
"""Errors below this share of the effort limit are not compared."""
BETTER = 0.9
"""A refit's error on fresh motion over the running law's, at most. Chance gives a few per cent."""
_NO_WORSE = 1.2
"""The same on any one joint."""


def drift_spread(model: RigidBody) -> Array:
    """Return the likely change of each of the model's parameters."""
    spread = 0 * vector_of(model)
    spread[_friction(model)] = _DRIFT * vector_of(model)[_friction(model)]
    return spread


def refit_friction(rows: Rows, running: ArmLaw, prior: RigidBody) -> ArmFit:
    """Return the running model with the friction at the end of these rows.

    Their mean would be as old as half of them, so a trend is fitted too.
    """
    motion, model, lag = rows.motion, running.model, running.metrics.lag
    terms = np.stack(friction_terms(motion, model.friction.shape, rows.load(model)), axis=-1)
    before = vector_of(model)[_friction(model)].reshape(4, -1).T
    measured = motion.command(lag)
    error = measured - rows.predict(model)
    friction = error + np.einsum("njk,jk->nj", terms, before)
    dry = model.friction.coulomb + model.friction.stribeck
    weights = row_weights(motion, error, dry, column(running.joints, "max_effort"))

    def fitted(used: Array) -> RigidBody:
        age = motion.time[used][-1] - motion.time[used]
        parts = terms[used].swapaxes(0, 1), friction[used].T, weights[used].T, before
        vector = vector_of(model)
        each = map(partial(_one_joint, age), *parts)
        vector[_friction(model)] = np.transpose(list(each)).ravel()
        return with_vector(model, vector)

    held_out = motion.time > max(motion.time[-1] - _FRESH, np.median(motion.time))
    return ArmFit(
        model=fitted(np.full(len(held_out), True)),
        motion=motion,
        lag=lag,
        held_out=held_out,
        measured=measured,
        predicted=rows.predict(fitted(~held_out)),
        by_urdf=rows.predict(prior),
        covariance=np.diag(drift_spread(model) ** 2),
    )


def check_improvement(
    checks: Checklist, fit: ArmFit, rows: Rows, running: ArmLaw, most: float
) -> None:
    """Refuse a fit that does not beat the running law on the newest of the held-out motion."""
    motion = fit.motion
    fresh = fit.held_out & (motion.time > np.median(motion.time))
    moving = motion.sliding * fresh[:, None]
    if moving.any(axis=1).sum() < 5:
        raise NotLearnable("samples", "there is too little fresh motion to compare the fits on.")
    theirs = motion.command(running.metrics.lag) - rows.predict(running.model)
    floor = np.square(_FINEST * column(running.joints, "max_effort"))
    new, old = (
        floor + np.square(gaussian_filter1d(moving * error, _SMOOTHED, axis=0)[fresh]).mean(axis=0)
        for error in (fit.measured - fit.predicted, theirs)
    )
    stays = "The running policy stays."
    figure = "the error on fresh motion, over that of the running policy,"
    tested = moving.any(axis=0)
    checks.at_most("refit", figure, np.exp(np.log(new / old)[tested].mean() / 2), most, stays)
    figure = f"the same for {fit.model.names[(new / old).argmax()]} alone"
    checks.at_most("refit_joint", figure, np.sqrt(new / old).max(), _NO_WORSE, stays)


def _friction(model: RigidBody) -> slice:
    return slice(-5 * len(model.rotor), -len(model.rotor))


def _one_joint(age: Array, terms: Array, friction: Array, weights: Array, before: Array) -> Array:
    """Where the motion does not tell the terms apart, they change together."""
    sizes = np.sqrt(np.mean(terms**2, axis=0)) + 1e-12
    alone = _RESHAPING * (before + 0.2 * (before @ sizes) / np.maximum(sizes, sizes[1])) + 1e-12
    root = np.linalg.cholesky(np.diag(alone**2) + _DRIFT**2 * np.outer(before, before))
    belief = block_diag(np.linalg.inv(root), _WARMING / _DRIFT)
    matrix = np.vstack(
        [np.column_stack([terms, age * (terms @ before)]) * weights[:, None], belief]
    )
    right = np.append(friction * weights, belief[:, :-1] @ before)
    least = np.append(0 * before, -np.inf)
    return np.maximum(lsq_linear(matrix, right, (least, np.inf), "bvls").x[:-1], 0.0)
