"""Telling a joint that runs away because of its sign from one that merely falls."""

import numpy as np
from scipy.optimize import nnls

from radp_ros.arrays import Array
from radp_ros.control.messages import Fault, Reaction
from radp_ros.settings import Joint

_STEEPEST = 200.0
"""The most by which gravity can tip a joint over, in 1/s²: g/l for a link of 5 cm."""
_ACTUATOR_TIMES = (0.02, 0.06, 0.15, 0.5)  # s. Their mixtures span the lags of real actuators.
_FEWEST, _MOST = 7, 150  # Samples: more than the fit has unknowns, and few enough for one tick.


def against_the_command(joint: Joint) -> Fault:
    return Fault(
        f"{joint.name} moves against the command, so the sign is wrong. Set {joint.name}.sign to "
        f"{-joint.sign}, and check the order of `joints` against the driver's",
        Reaction.OPEN,
        joint.name,
    )


def sign_of_stroke(time: Array, positions: Array, torque: Array, index: int, noise: float) -> int:
    """Return the sign of b if the joint's present stroke shows it, and else 0. The stroke follows

        ẍ = constant + k·x − d·ẋ + b·(the torque, somewhat late) + the other joints' accelerations

    with d ≥ 0 and k no more than gravity can give. It is fitted to positions, integrated twice.
    """
    first = min(_start_of_stroke(positions[:, index], noise) + 1, len(time) - 1)
    t, moves = time[first:] - time[first], positions[first:] - positions[first]
    if len(t) < _FEWEST + 2 * moves.shape[1]:
        return 0
    x, steps = moves[:, index], np.diff(t)

    def integral(values: Array) -> Array:
        return np.append(0.0, np.cumsum(steps * (values[1:] + values[:-1]) / 2))

    impulse = np.append(0.0, np.cumsum(np.diff(time) * (torque[:-1] - torque[0])))
    period = float(steps.mean())
    lags = (0.0, 2 * period, 5 * period + 0.005)
    late = [np.interp(time[first:] - lag, time, impulse) for lag in lags]
    for actuator_time in _ACTUATOR_TIMES:
        keep = actuator_time / (actuator_time + period)
        trailing = np.convolve(impulse, (1 - keep) * keep ** np.arange(len(impulse)))
        late.append(trailing[first : len(impulse)])
    spring = integral(integral(x))
    kept = slice(None, None, len(t) // _MOST + 1)
    others = np.delete(moves, index, axis=1).T
    free = np.column_stack([t**0, t, t**2, *others, *map(integral, map(integral, others))])
    free = np.linalg.qr(free[kept])[0]
    columns = np.column_stack([x - _STEEPEST * spring, -spring, -integral(x), *map(integral, late)])
    columns = columns[kept] - free @ (free.T @ columns[kept])
    wanted, design = columns[:, 0], columns[:, 1:]
    design = design / (np.linalg.norm(design, axis=0) + 1e-300)
    right = _misfit(design, wanted)
    wrong = _misfit(design[:, : 2 + len(lags)] * [1, 1, *(-1,) * len(lags)], wanted)
    best, worst = sorted((right, wrong))
    variance = best / max(len(wanted) - free.shape[1] - 4, 1) + (2e-4 * np.abs(x).max()) ** 2
    if not (worst > 1.3 * best and worst - best > 25 * variance):
        return 0
    # A joint that merely falls is slowed by its feedback. With the wrong sign it gains speed.
    hastens = abs(x[-1] - x[len(x) // 2]) > 1.2 * abs(x[len(x) // 2])
    return 1 if right < wrong else -int(hastens and (torque[-1] - torque[first]) * x[-1] < 0)


def _start_of_stroke(angle: Array, noise: float) -> int:
    """Return the index at which the joint last stood, or came from the other side."""
    backward = (angle if angle[-1] > angle[-min(len(angle), 4)] else -angle)[::-1]
    turned = np.flatnonzero(backward > np.minimum.accumulate(backward) + 8 * noise + 1e-9)
    return len(angle) - 1 - int(backward[: turned[0] if len(turned) else None].argmin())


def _misfit(design: Array, wanted: Array) -> float:
    """Return the least squared error with no negative weight."""
    ridge = 1e-7 * np.eye(design.shape[1])  # The late torques are all but the same column.
    padded = np.append(wanted, np.zeros(len(ridge)))
    try:
        return float(nnls(np.vstack([design, ridge]), padded, maxiter=500)[1] ** 2)
    except RuntimeError:  # It did not converge. No comparison with NaN holds, so nothing is shown.
        return np.nan
