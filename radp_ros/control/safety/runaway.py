"""Whether a joint that leaves its reference does so because of our torque, or in spite of it.

The present stroke is fitted, once for each sign of b, by

    x = a parabola + free ringing + gravity's tilt + the other joints' torques + b·(H ∗ torque)

H runs through the responses of two masses on a spring, for many resonances and delays and for both
sides of the encoder. A spring or a delay thus cannot pass for a wrong sign.
"""

from typing import NamedTuple

import numpy as np

from radp_ros.arrays import Array

LONGEST = 0.25  # s of a stroke that are fitted. Friction and gravity are steady for about so long.
_RESONANCES = 2 * np.pi * np.geomspace(8, 70, 16)  # rad/s. A stiffer joint looks rigid.
_POLES = _RESONANCES * (-0.035 + 1j)  # With a gearbox's usual damping ratio.
_DELAYS = np.array([0.002, 0.006, 0.011, 0.017, 0.025])  # s
_SIDES = np.array([-1, 0.5, 1.2, 2.5, 5, 9])  # The link's −1, or link over motor inertia.
_TILT = 40.0  # 1/s², the usual size of gravity's stiffness over the inertia: g/l for 25 cm.
_MISFIT = 0.001  # Of the stroke's length, which no such model explains.
_FEWEST, _MOST = 7, 48  # Samples: more than there are unknowns, and few enough for one tick.
_NEIGHBOURS = 2  # The other joints that count: those which moved most.


class Stroke(NamedTuple):
    """`evidence` is twice the log of the odds that b < 0. The rest counts along the stroke.

    `torque` is the command at its beginning.
    """

    evidence: float
    speed: float
    acceleration: float
    torque: float
    seconds: float


def fit_stroke(time: Array, positions: Array, torques: Array, j: int, step: float) -> Stroke | None:
    """Fit joint `j`, whose encoder has this `step`, since it last stood or turned."""
    away = np.sign(positions[-1, j] - positions[max(len(time) - 4, 0), j])
    gone = away * positions[:, j] - (away * positions[:, j]).min()
    first = max(
        np.flatnonzero(gone <= _MISFIT * gone[-1])[-1], time.searchsorted(time[-1] - LONGEST)
    )
    kept = np.arange(len(time) - 1, first - 1, -((len(time) - first) // _MOST + 1))[::-1]
    t, moves = time[kept] - time[kept[0]], positions[kept] - positions[kept[0]]
    x = away * moves[:, j]
    near = [k for k in np.argsort(-np.abs(moves).max(axis=0)) if k != j][:_NEIGHBOURS]
    if len(t) < _FEWEST + len(near) or x[-1] <= 4 * step:
        return None
    noise = float(np.hypot(0.4 * step, _MISFIT * x[-1]))
    momenta, late = away * _sums(np.diff(time) * torques[:-1].T), time[kept] - _DELAYS[:, None]
    responses = _responses(t, np.diff(np.interp(late, time, momenta[j])))
    others = [_rigid(t, np.diff(np.interp(late[0], time, momenta[k]))) for k in near]
    free = _free_motions(t, x, others, noise)
    x_free, responses_free = x @ free, responses @ free
    unexplained = x @ x - np.square(x_free).sum(axis=-1, keepdims=True)
    along = responses @ x - (responses_free * x_free[:, None]).sum(axis=-1)
    sizes = np.square(responses).sum(axis=-1) - np.square(responses_free).sum(axis=-1)
    explained = along**2 / np.maximum(sizes, 1e-300)
    right, wrong = ((unexplained - explained * (b * along > 0)).min() for b in (1, -1))
    variance = max(min(right, wrong), 0.0) / (len(t) - 5 - len(near)) + noise**2
    recent = t >= min(t[-1] / 2, t[-4])
    half, speed, _ = np.polyfit(t[recent] - t[-1], x[recent], 2)
    return Stroke((right - wrong) / variance, speed, 2 * half, away * torques[kept[0], j], t[-1])


def _sums(values: Array) -> Array:
    return np.concatenate([0 * values[..., :1], np.cumsum(values, axis=-1)], axis=-1)


def _rigid(t: Array, impulses: Array) -> Array:
    return t * _sums(impulses) - _sums(impulses * (t[1:] + t[:-1]) / 2)


def _responses(t: Array, impulses: Array) -> Array:
    """Return H ∗ (the torque's change), by resonance, by delay and side, and by time."""
    steps, middle = np.diff(t), (t[1:] + t[:-1]) / 2
    impulses = impulses - impulses[:, :1] / steps[0] * steps
    rigid, poles = _rigid(t, impulses), _POLES[:, None, None]
    mode = (np.exp(poles * t) * _sums(np.exp(-poles * middle) * impulses)).imag / poles.imag
    return (rigid[:, None] + _SIDES[:, None] * mode[:, :, None]).reshape(len(_POLES), -1, len(t))


def _free_motions(t: Array, x: Array, others: list[Array], noise: float) -> Array:
    """Return a basis, for each resonance, of what the joint may do whatever the torque.

    Ringing and tilt are held to their likely sizes by a ridge.
    """
    ringing = np.exp(_POLES[:, None] * t) / _RESONANCES[:, None] ** 2 * 2 * x[-1] / t[-1] ** 2
    tilt = _TILT * _sums(np.diff(t) * _sums(np.diff(t) * x[1:])[:-1])
    columns = np.broadcast_arrays(ringing.real, ringing.imag, tilt, t**0, t, t**2, *others)
    ridge = np.broadcast_to(noise * np.eye(3, len(columns)), (len(_POLES), 3, len(columns)))
    stacked = np.concatenate([np.stack(columns, axis=-1), ridge], axis=1)
    return np.array([np.linalg.qr(design)[0][: len(t)] for design in stacked])
