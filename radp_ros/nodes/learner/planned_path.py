"""An exploration path as a message. Its numbers are copied as one block, which takes no time."""

import array
from typing import Any

import numpy as np
from std_msgs.msg import Float64MultiArray, MultiArrayDimension

from radp_ros.planning.trajectory import Trajectory

_PREVIEW = "preview"
_POWERS = 6  # coefficients of a quintic


def packed(path: Trajectory, previewed: bool) -> Float64MultiArray:
    numbers = np.concatenate([path.knots, path.coefficients.ravel()], dtype=float)
    message = Float64MultiArray(data=array.array("d", numbers.tobytes()))
    message.layout.dim = [MultiArrayDimension(label=_PREVIEW * previewed, size=len(path.knots))]
    return message


def unpacked(message: Any, joints: int) -> tuple[Trajectory, bool] | None:
    """Return the path and whether it is a preview; None if it is no path of so many joints."""
    if len(message.layout.dim) != 1:
        return None
    (knots,), numbers = message.layout.dim, np.array(message.data)
    shape = knots.size - 1, _POWERS, joints
    if knots.size < 2 or len(numbers) != knots.size + np.prod(shape):
        return None
    path = Trajectory(numbers[: knots.size], numbers[knots.size :].reshape(shape))
    return path, knots.label == _PREVIEW
