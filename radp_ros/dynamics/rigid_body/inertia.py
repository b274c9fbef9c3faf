"""A body's ten inertial parameters, and the 4 × 4 matrix that shows whether a body can have them.

The pseudo-inertia is ∫ (x, 1)·(x, 1)ᵀ dm. It is linear in the parameters, and positive definite
exactly if some distribution of positive mass has them.
"""

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array

_ROWS, _COLUMNS = (0, 0, 1, 0, 1, 2), (0, 1, 1, 2, 2, 2)


def tensor_of(parameters: Array) -> Array:
    """Return the 3 × 3 inertia about the frame's origin."""
    tensor = np.zeros((3, 3))
    tensor[_ROWS, _COLUMNS] = tensor[_COLUMNS, _ROWS] = parameters[4:]
    return tensor


def pseudo_inertia(parameters: Array) -> Array:
    tensor, matrix = tensor_of(parameters), np.empty((4, 4))
    matrix[:3, :3] = np.trace(tensor) / 2 * np.eye(3) - tensor
    matrix[3, :3] = matrix[:3, 3] = parameters[1:4]
    matrix[3, 3] = parameters[0]
    return matrix


def parameters_of(pseudo: Array) -> Array:
    tensor = np.trace(pseudo[:3, :3]) * np.eye(3) - pseudo[:3, :3]
    return np.concatenate([[pseudo[3, 3]], pseudo[:3, 3], tensor[_ROWS, _COLUMNS]])


def from_central(mass: float, centre: ArrayLike, tensor: ArrayLike) -> Array:
    """Return the parameters of a mass at `centre` with the inertia `tensor` about that point."""
    shift = np.eye(4)
    shift[:3, 3] = centre
    return moved(np.concatenate([[mass, 0, 0, 0], np.asarray(tensor)[_ROWS, _COLUMNS]]), shift)


def to_central(parameters: Array) -> tuple[float, Array, Array]:
    """Return the mass, its centre, and the inertia about that point."""
    mass = float(parameters[0])
    centre = parameters[1:4] / mass
    shift = mass * (centre @ centre * np.eye(3) - np.outer(centre, centre))
    return mass, centre, tensor_of(parameters) - shift


def moved(parameters: Array, placement: Array) -> Array:
    """Return the parameters in the frame in which their own has the 4 × 4 `placement`."""
    return parameters_of(placement @ pseudo_inertia(parameters) @ placement.T)


def point_mass(payload: Array) -> Array:
    """Return the ten parameters of a point with these m and m·c."""
    mass, x, y, z = payload.tolist()
    if not mass > 0:
        return np.zeros(10)
    moments = y * y + z * z, -x * y, x * x + z * z, -x * z, -y * z, x * x + y * y
    return np.array([mass, x, y, z, *(moment / mass for moment in moments)])
