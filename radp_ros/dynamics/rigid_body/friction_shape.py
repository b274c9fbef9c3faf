"""Friction's columns, and the search for the two speeds on which it does not depend linearly."""

import numpy as np
from scipy.optimize import nnls

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.motion import ArmMotion

_SMOOTHINGS = np.geomspace(0.0001, 0.1, 10)
_STRIBECK_SPEEDS = np.geomspace(0.02, 0.6, 12)
"""Both are shares of the joint's RMS speed: the motion shows nothing far outside that range."""
_FINER = np.geomspace(0.85, 1 / 0.85, 17)
"""Factors on the best Stribeck speed, which reach half way to the next."""
_DOUBT = 4.0
"""The fall in χ² that pays for a sign that is softer by e. Noise in the speeds mimics one."""
_APART = 5.0
"""The least ratio of the two speeds. Closer, a vast peak could hide behind a soft sign."""

Shape = tuple[Array, Array]
"""Each joint's `stribeck_speed` and `smoothing`."""


def first_shape(motion: ArmMotion) -> Shape:
    speed = _speed(motion)
    return float(np.median(_STRIBECK_SPEEDS)) * speed, _SMOOTHINGS[0] * speed


def _speed(motion: ArmMotion) -> Array:
    moving = np.maximum((1 - motion.resting).sum(axis=0), 1.0)
    speed = np.sqrt(motion.mean(motion.speeds**2).sum(axis=0) / moving)
    return np.maximum(speed, 20 * motion.least_speed)


def friction_terms(motion: ArmMotion, shape: Shape, load: Array) -> tuple[Array, ...]:
    """Return what multiplies `viscous`, `coulomb`, `load` and `stribeck` in each row."""
    speeds = motion.speeds
    sign = speeds / np.sqrt(speeds**2 + shape[1] ** 2)
    sliding, stribeck = motion.mean(sign), motion.mean(sign * np.exp(-((speeds / shape[0]) ** 2)))
    return motion.mean(speeds), sliding, sliding * np.abs(load), stribeck


def best_shape(
    motion: ArmMotion, friction: Array, load: Array, weights: Array, start: Shape
) -> Shape:
    """Return a shape that explains more of `friction`, the torque that nothing else does."""
    speed = _speed(motion)
    joints = np.arange(len(speed))

    def misfits(shape: Shape) -> Array:
        columns = np.stack(friction_terms(motion, shape, load), axis=-1) * weights[..., None]
        left = [nnls(columns[:, j], weights[:, j] * friction[:, j])[1] for j in joints]
        return np.square(left) + _DOUBT * np.log(shape[1])

    def best(shapes: list[Shape]) -> Shape:
        chosen: Array = np.array(shapes)[
            np.argmin([misfits(it) for it in shapes], axis=0), :, joints
        ]
        return chosen[:, 0], chosen[:, 1]

    widths = np.outer(_STRIBECK_SPEEDS, speed)
    width, smoothing = best([(it, np.minimum(start[1], it / _APART)) for it in widths])
    # A soft sign could make up for a rough Stribeck speed, so that is settled first.
    width, _ = best([(factor * width, smoothing) for factor in _FINER])
    return best([(np.maximum(width, _APART * it), it) for it in np.outer(_SMOOTHINGS, speed)])
