"""The model's linear parameters as one vector, with what is believed of them before any data.

The vector holds each body's ten inertial parameters; then, where the driver carries the arm's
weight, each body's m and m·c whose weight it leaves to us; then each of `JOINT_TERMS` for all
joints.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.model import Chain, Friction, RigidBody

JOINT_TERMS = ("rotor", "viscous", "coulomb", "load", "stribeck", "offset")
"""All but the last are never negative."""
_URDF_ERROR = 0.3
"""The relative error expected of a mass that the URDF gives."""
_ALWAYS_UNKNOWN = 0.03
"""Cables and covers on any body, as a share of a typical body's mass."""


@dataclass(frozen=True, eq=False)
class Belief:
    """Independent Gaussians on the parameters. `lengths` is each body's size, in m."""

    mean: Array
    spread: Array
    lengths: Array


def vector_of(model: RigidBody) -> Array:
    friction = model.friction
    left = () if model.carried is None else (model.inertias[:, :4] - model.carried).ravel()
    dry = friction.coulomb, friction.load, friction.stribeck
    joints = model.rotor, friction.viscous, *dry, model.offset
    return np.concatenate([model.inertias.ravel(), left, *joints])


def with_vector(model: RigidBody, vector: Array) -> RigidBody:
    """Return the model with these linear parameters."""
    size, count = len(model.inertias), len(model.rotor)
    inertias = vector[: 10 * size].reshape(size, 10)
    rotor, viscous, coulomb, load, stribeck, offset = vector[-6 * count :].reshape(6, count)
    carried = None
    if model.carried is not None:
        carried = inertias[:, :4] - vector[10 * size : 14 * size].reshape(size, 4)
    friction = Friction(viscous, coulomb, load, stribeck, *model.friction.shape)
    return dataclasses.replace(
        model, inertias=inertias, rotor=rotor, friction=friction, offset=offset, carried=carried
    )


def joint_columns(*terms: Array) -> Array:
    """Return the regressor (..., J, terms·J) of terms that each act on their own joint alone."""
    unit = np.eye(terms[0].shape[-1])
    return np.concatenate([term[..., None] * unit for term in terms], axis=-1)


def belief_about(prior: RigidBody, torques: Array) -> Belief:
    """Return the URDF's values, each with its likely error. `torques` are the joints' strengths.

    A body with no mass, and the end of each branch, where a tool may be, are all but unknown.
    """
    chain, mass = prior.chain, prior.inertias[:, 0]
    lengths, reaches = _lengths(chain)
    lever = np.where(prior.prismatic, 1.0, reaches[list(chain.driven)])
    # An arm's own weight takes about a third of its strongest joint's torque, on half its reach.
    typical = (torques / lever)[torques.argmax()] * 2 / (3 * 9.81) / len(chain.driven)
    if (mass > 0).sum() > len(mass) / 2:
        typical = max(float(mass[mass > 0].mean()), 0.1 * typical)
    ends = ~np.isin(np.arange(len(mass)), chain.parents) | (np.arange(len(mass)) == chain.tip)
    unknown = np.where(mass > 0, np.where(ends, 0.5, _ALWAYS_UNKNOWN), 1.0)
    mass_error = _URDF_ERROR * mass + unknown * typical
    gyration = np.sqrt(prior.inertias[:, [4, 6, 9]].sum(axis=1) / np.maximum(2 * mass, 1e-30))
    lengths = np.maximum(gyration, np.where(unknown < 0.5, 0.5, 1.0) * lengths)
    bodies = mass_error[:, None] * lengths[:, None] ** np.repeat([0, 1, 2], [1, 3, 6])
    # A rotor may take the whole torque at 10 rad/s², and friction a tenth of it, at 1 rad/s.
    joints = np.concatenate([*(0.1 * torques,) * 3, np.full(len(torques), 0.05)])
    joints = np.concatenate([joints, 0.03 * torques, 0.01 * torques])
    left = () if prior.carried is None else bodies[:, :4].ravel()
    return Belief(vector_of(prior), np.concatenate([bodies.ravel(), left, joints]), lengths)


def tool_reach(chain: Chain) -> float:
    """Return how far from the last joint, in m, a payload's centre may be: past a gripper."""
    return 2 * float(_lengths(chain)[0][chain.tip])


def _lengths(chain: Chain) -> tuple[Array, Array]:
    """Return each body's length, and how far the arm reaches beyond its joint."""
    size = len(chain.names)
    lengths, reaches = np.zeros(size), np.zeros(size)
    for index in reversed(range(size)):
        if (parent := chain.parents[index]) >= 0:
            step = float(np.linalg.norm(chain.translation[index]))
            lengths[parent] = max(lengths[parent], step)
            reaches[parent] = max(reaches[parent], step + reaches[index])
    # The geometry says nothing of a last link. It is taken as a wrist with a tool, or as the
    # arm's average link where that is longer.
    least = max(0.12 * reaches.max(), reaches.max() / max(max(chain.depths) - 1, 1) / 1.5)
    least = least if least > 1e-3 else 0.3
    return np.maximum(lengths, least), reaches + least
