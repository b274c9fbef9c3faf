"""Telling a joint that runs away because of its sign from one that merely falls."""

import numpy as np
from scipy.optimize import nnls

from radp_ros.arrays import Array
from radp_ros.control.messages import Fault
from radp_ros.settings import Joint

_STEEPEST = 200.0
"""The most by which gravity can tip a joint over, in 1/s²: g/l for a link of 5 cm."""
_FEWEST = 10
_MOST = 150


def against_the_command(joint: Joint) -> Fault:
    return Fault(
        f"{joint.name} moves against the command, so the sign is wrong. Set {joint.name}.sign to "
        f"{-joint.sign}, and check the order of `joints` against the driver's",
        blind=True,
    )


def moves_against(time: Array, positions: Array, torque: Array, index: int, noise: float) -> bool:
    """Return whether only a negative b explains the joint's present stroke in

        ẍ = constant + k·x − d·ẋ + b·torque(t − lag) + the other joints' accelerations

    with d ≥ 0 and k no more than gravity can give. It is fitted to positions, integrated twice.
    """
    angle = positions[:, index]
    toward = angle if angle[-1] > angle[-min(len(angle), 4)] else -angle
    backward = toward[::-1]
    # The stroke began where the joint last stood, or came from the other side.
    turned = np.flatnonzero(backward > np.minimum.accumulate(backward) + 8 * noise + 1e-9)
    first = len(angle) - 1 - int(backward[: turned[0] if len(turned) else None].argmin())
    others = np.delete(positions[first:], index, axis=1)
    if len(others) < _FEWEST + others.shape[1]:
        return False
    t, x = time[first:] - time[first], angle[first:] - angle[first]
    steps = np.diff(t)

    def integral(values: Array) -> Array:
        return np.append(0.0, np.cumsum(steps * (values[1:] + values[:-1]) / 2))

    impulse = np.append(0.0, np.cumsum(np.diff(time) * (torque[:-1] - torque[0])))
    lags = [steps.mean() * periods for periods in (0, 1, 2, 3, 4, 5)] + [0.01, 0.02]
    pushes = [integral(np.interp(time[first:] - lag, time, impulse)) for lag in lags]
    for actuator_time in (0.015, 0.05, 0.15, 0.5):
        keep = actuator_time / (actuator_time + steps.mean())
        trailing = np.convolve(impulse, (1 - keep) * keep ** np.arange(len(impulse)))
        pushes.append(integral(trailing[first : len(impulse)]))
    spring = integral(integral(x))
    kept = slice(None, None, len(t) // _MOST + 1)
    free = np.linalg.qr(np.column_stack([t**0, t, t**2, others - others[0]])[kept])[0]
    columns = np.column_stack([x - _STEEPEST * spring, -spring, -integral(x), *pushes])[kept]
    columns -= free @ (free.T @ columns)
    columns[:, 1:] /= np.linalg.norm(columns[:, 1:], axis=0) + 1e-300
    right, wrong = (
        min(
            nnls(columns[:, [1, 2, 3 + k]] * (1, 1, sign), columns[:, 0], maxiter=100)[1] ** 2
            for k in range(len(pushes))
        )
        for sign in (1, -1)
    )
    freedom = len(columns) - free.shape[1] - 4
    variance = wrong / max(freedom, 1) + (2e-4 * np.abs(x).max()) ** 2
    return bool(right > 2 * wrong and right - wrong > 40 * variance)
