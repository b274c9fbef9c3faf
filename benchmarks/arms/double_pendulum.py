"""A rigid-body model of a real double pendulum, fitted to its log without the learner.

Angles count from hanging, the second from the first link. The torque is linear in ten constants:
three of inertia, one that couples the links, two of gravity, and each joint's viscous and dry
friction.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import lsq_linear
from scipy.signal import butter, filtfilt

from radp_ros.arrays import Array
from radp_ros.settings import Settings, column
from radp_ros.sim.rollout import Law

_RATE = 500.0


def _regressors(q: Array, v: Array, a: Array) -> Array:
    """Return Y, of shape (2, 10, ...), in torque = Y·constants."""
    none, cos, sin, lower = 0 * q[0], np.cos(q[1]), np.sin(q[1]), np.sin(q[0] + q[1])
    first = cos * (2 * a[0] + a[1]) - sin * v[1] * (2 * v[0] + v[1])
    second = cos * a[0] + sin * v[0] ** 2
    dry = np.tanh(v / 0.1)
    return np.array(
        [
            [a[0], a[1], none, first, np.sin(q[0]), lower, v[0], none, dry[0], none],
            [none, a[0], a[1], second, none, lower, none, v[1], none, dry[1]],
        ]
    )


@dataclass(frozen=True, eq=False)
class DoublePendulum:
    """`unexplained` is the RMS share of the logged torque that the fit leaves."""

    constants: Array
    unexplained: float

    def acceleration(self, q: Array, v: Array, torque: Array) -> Array:
        bias, *units = (_regressors(q, v, a) @ self.constants for a in (0 * q, *np.eye(2)))
        return np.linalg.solve(np.array(units).T - bias[:, None], torque - bias)

    def frictionless(self) -> "DoublePendulum":
        """Return the model without the dry friction, which could hide an unstable law."""
        return DoublePendulum(np.r_[self.constants[:8], 0, 0], self.unexplained)

    def motion(self, settings: Settings, law: Law, start: Array) -> tuple[float, Array]:
        """Return the cost of four seconds under `law` from (q, v) = `start`, and the last state."""
        joints = settings.joints
        q1, q2, r = (column(joints, f"cost_{of}") for of in ("position", "velocity", "effort"))
        limit = column(joints, "max_effort")

        def rates(_: float, y: Array) -> Array:
            q, v = y[:2], y[2:4]
            u = np.clip(law(q, v, 0 * q), -limit, limit)
            return np.array([*v, *self.acceleration(q, v, u), q1 @ q**2 + q2 @ v**2 + r @ u**2])

        end = solve_ivp(rates, (0, 4), [*start, 0], "LSODA", rtol=1e-4).y[:, -1]
        return float(end[4]), end[:4]

    def replay_error(self, log: Path) -> float:
        """Drive the model with the logged commands alone, and return the angles' relative RMS."""
        time, position, command = _read(log)

        def rates(now: float, y: Array) -> Array:
            torque = np.array([np.interp(now, time, joint) for joint in command])
            return np.array([*y[2:], *self.acceleration(y[:2], y[2:], torque)])

        path = solve_ivp(rates, time[[0, -1]], [*position[:, 0], 0, 0], t_eval=time, rtol=1e-4)
        return float(np.linalg.norm(path.y[:2] - position) / np.linalg.norm(position))


def fit(log: Path) -> DoublePendulum:
    """Fit the inverse dynamics to the commanded torque, after one low-pass on both sides.

    The commands have a single frequency, at which a lag looks like friction, so none is fitted.
    """
    time, position, command = _read(log)

    def smooth(values: Array) -> Array:
        return filtfilt(*butter(4, 8.0, fs=_RATE), values)[..., 100:-100]

    q = filtfilt(*butter(4, 40.0, fs=_RATE), position)
    v = np.gradient(q, time, axis=1)
    rows = np.hstack(smooth(_regressors(q, v, np.gradient(v, time, axis=1)))).T
    torque = smooth(command).ravel()
    constants = lsq_linear(rows, torque, (0, np.inf)).x
    left = np.linalg.norm(rows @ constants - torque) / np.linalg.norm(torque)
    return DoublePendulum(constants, float(left))


def _read(log: Path) -> tuple[Array, Array, Array]:
    """Return even stamps, and the positions and commands at them, one row per joint."""
    table = np.genfromtxt(log, delimiter=",", names=True)
    time = np.arange(0, table["time"][-1], 1 / _RATE)
    position, command = (
        np.array([np.interp(time, table["time"], table[name + joint]) for joint in "12"])
        for name in ("pos_meas", "tau_con")
    )
    return time, position, command
