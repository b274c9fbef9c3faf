"""Friction's columns, and the search for the two speeds on which it does not depend linearly."""

import itertools

import numpy as np
from scipy.optimize import nnls

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.motion import ArmMotion

_SMOOTHINGS = (0.003, 0.01, 0.03, 0.1)
_STRIBECK_SPEEDS = (0.03, 0.08, 0.2, 0.5)
"""Both are shares of the joint's RMS speed: the motion shows nothing far outside that range."""

Shape = tuple[Array, Array]
"""Each joint's `stribeck_speed` and `smoothing`."""


def first_shape(motion: ArmMotion) -> Shape:
    speed = _speed(motion)
    return _STRIBECK_SPEEDS[1] * speed, _SMOOTHINGS[1] * speed


def _speed(motion: ArmMotion) -> Array:
    moving = np.maximum((1 - motion.resting).sum(axis=0), 1.0)
    speed = np.sqrt(motion.mean(motion.speeds**2).sum(axis=0) / moving)
    return np.maximum(speed, 20 * motion.least_speed)


def friction_terms(motion: ArmMotion, shape: Shape, load: Array) -> tuple[Array, ...]:
    """Return what multiplies `viscous`, `coulomb`, `load` and `stribeck` in each row."""
    speeds = motion.speeds
    sign = speeds / np.sqrt(speeds**2 + shape[1] ** 2)
    sliding, stribeck = motion.mean(sign), motion.mean(sign / (1 + (speeds / shape[0]) ** 2))
    return motion.mean(speeds), sliding, sliding * np.abs(load), stribeck


def best_shape(motion: ArmMotion, friction: Array, load: Array, weights: Array) -> Shape:
    """Return the shape that explains most of `friction`, the torque that nothing else does."""
    speed = _speed(motion)
    shares = np.array(list(itertools.product(_STRIBECK_SPEEDS, _SMOOTHINGS)))
    misfits = np.empty((len(shares), len(speed)))
    for misfit, (stribeck, smoothing) in zip(misfits, shares, strict=True):
        terms = friction_terms(motion, (stribeck * speed, smoothing * speed), load)
        columns = np.stack([*terms, weights * friction], axis=-1)
        columns[..., :-1] *= weights[..., None]
        for joint in range(len(speed)):
            misfit[joint] = nnls(columns[:, joint, :-1], columns[:, joint, -1])[1]
    stribeck, smoothing = shares[misfits.argmin(axis=0)].T
    return stribeck * speed, smoothing * speed
