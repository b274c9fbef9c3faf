"""The controllers that ours is compared with. All share its velocity filter and its lead."""

from dataclasses import replace

import numpy as np
from scipy.signal import periodogram

from radp_ros.arrays import Array
from radp_ros.planning.trajectory import Trajectory
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.arm import Arm
from radp_ros.sim.tracking import Pid, as_stiff_as, random_poses

_PEAK = 2.0  # The largest sensitivity of any joint's loop, as for our own gains.
_TRIES = 1200


def with_urdf(law: ArmLaw, settings: Settings, sim: SimSettings) -> Pid:
    """Return the PID at the same stiffness, plus the URDF's inverse dynamics and friction."""
    drawn = SimSettings(model=sim.model, gravity_compensated=sim.gravity_compensated)
    return _knowing(as_stiff_as(law), Arm(drawn, settings.names))


def true_model(law: ArmLaw, settings: Settings, sim: SimSettings) -> Pid:
    """Return our own gains, plus the plant's exact inverse dynamics and friction."""
    pid = as_stiff_as(law)
    ours = replace(pid, gain=law.gain, integral=0 * pid.integral)
    return _knowing(ours, Arm(sim, settings.names))


def tuned(law: ArmLaw, settings: Settings, sim: SimSettings, paths: list[Trajectory]) -> Pid:
    """Return each joint's kp, kd and ki, found by a random search on the true arm.

    It minimises the error on the very `paths` that it is judged on, as the arm linearised at
    four poses predicts it, and keeps the same bound on sensitivity as we do.
    """
    arm, start = Arm(sim, settings.names), as_stiff_as(law)
    period, count = 1 / sim.rate, len(settings.names)
    edges = np.geomspace(0.05, sim.rate / 4, 61)
    s = 2j * np.pi * np.sqrt(edges[1:] * edges[:-1])[:, None]
    power = _torque_spectrum(arm, paths, period, edges)
    linear = [arm.linearised(pose) for pose in random_poses(law.lower, law.upper, 4, 0)]
    body = np.array([m * s[..., None] ** 2 + d * s[..., None] + k for m, d, k in linear])
    difference = (1 - np.exp(-s * period)) / period
    rate = difference / (1 + start.velocity_filter * difference)
    delay = np.exp(-s * (sim.lag + period / 2))

    def badness(gains: Array) -> float:
        feedback = delay * (gains[0] + gains[1] * rate + gains[2] / s)
        compliance = np.linalg.inv(body + feedback[..., None] * np.eye(count))
        peak = np.abs(1 - feedback * compliance.diagonal(axis1=2, axis2=3)).max()
        error = np.sum(np.abs(compliance) ** 2 * power[:, None, :])
        return float(np.log(error) + 100 * max(peak - _PEAK, 0.0))

    kp, kd = (half.diagonal() for half in np.hsplit(start.gain(law.target), 2))
    best, draw = np.array([kp, kd, start.integral]), np.random.default_rng(0)
    least = badness(best)
    for _ in range(_TRIES):
        # Steps this small cannot cross from one side of instability to the other.
        trial = best.copy()
        trial[:, draw.integers(count)] *= np.exp(draw.uniform(-0.25, 0.25, 3))
        if (found := badness(trial)) < least:
            best, least = trial, found
    gain = np.hstack([np.diag(best[0]), np.diag(best[1])])
    return replace(start, gain=lambda _: gain, integral=best[2])


def _knowing(pid: Pid, arm: Arm) -> Pid:
    return replace(pid, feed_forward=lambda q, v, a: _torque(arm, q, v, a))


def _torque(arm: Arm, position: Array, velocity: Array, acceleration: Array) -> Array:
    rigid = arm.inverse_dynamics(position, velocity, acceleration)
    return rigid + arm.friction(velocity, rigid)


def _torque_spectrum(arm: Arm, paths: list[Trajectory], period: float, edges: Array) -> Array:
    """Return the power of the torque that the paths need, by band of frequency and by joint."""
    motions = (path.states(np.arange(0, path.end, 2 * period)) for path in paths)
    torque = [_torque(arm, *state) for motion in motions for state in zip(*motion, strict=True)]
    frequency, power = periodogram(torque, 0.5 / period, "hann", axis=0)
    return np.array([np.histogram(frequency, edges, weights=one)[0] for one in power.T]).T
