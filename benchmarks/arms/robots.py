"""The UR5 and the Panda, and the cost of a gain on an arm linearised at its target."""

from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from scipy.linalg import eigh, solve_continuous_are, solve_continuous_lyapunov

from radp_ros.arrays import Array
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings import Settings, column
from radp_ros.settings.load import settings_from, simulation_from
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.arm import Arm
from radp_ros.sim.suggestion import suggested_values

FILES = {"UR5": "ur_description/urdf/ur5_robot.urdf", "Panda": "panda_description/urdf/panda.urdf"}
POSES = {
    "UR5": (
        (0.0, -1.0, 1.2, -1.5, -1.5, 0.0),
        (1.0, -1.6, 0.4, -0.5, 1.0, 0.5),
        (-0.8, -0.4, 0.6, 0.8, 0.4, -1.0),
    ),
    "Panda": (
        (0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785),
        (0.8, 0.4, -0.3, -1.6, 0.4, 2.0, 0.0),
        (-0.9, 0.9, 0.6, -0.9, -0.8, 1.2, -0.6),
        (1.6, -0.3, -1.0, -2.0, 1.0, 2.6, 1.4),
        (-1.5, 0.1, 0.2, -0.7, 0.0, 0.9, 0.3),
    ),
}
_COST = {"cost.position": 1e4, "cost.velocity": 30.0, "cost.effort": 1.0}
_RIG = {
    "sim.rotor_inertia": 0.1,
    "sim.encoder_bits": 17,
    "sim.velocity": "difference",
    "sim.lag": 0.002,
    "sim.friction.coulomb": 0.3,
    "sim.friction.viscous": 0.2,
}


def robot_file(robot: str) -> Path:
    """Return the URDF in the package example-robot-data, which is never imported."""
    files = metadata.distribution("example-robot-data").files or []
    return next(Path(str(file.locate())) for file in files if str(file).endswith(FILES[robot]))


def robot_values(robot: str, pose: int = 0, seed: int = 0) -> dict[str, Any]:
    """Return the parameters for one of `POSES`, the arm and its rig included."""
    rig = {**_RIG, "sim.model": str(robot_file(robot)), "sim.seed": seed}
    values = suggested_values(simulation_from(rig), POSES[robot][pose])
    for name in values["joints"]:
        values.update({f"{name}.{key}": weight for key, weight in _COST.items()})
    return {**values, **rig, "seed": seed}


def robot_case(robot: str, pose: int = 0, seed: int = 0) -> tuple[Settings, SimSettings]:
    """Return the settings and the plant for one of `POSES`."""
    values = robot_values(robot, pose, seed)
    return settings_from(values), simulation_from(values)


def _problem(
    linearised: tuple[Array, Array, Array], settings: Settings
) -> tuple[Array, Array, Array, Array]:
    """Return A, B, Q and R, from the inertia, the damping and the stiffness."""
    inertia, damping, stiffness = linearised
    count, mobility = len(inertia), np.linalg.inv(inertia)
    a = np.block([[0 * inertia, np.eye(count)], [-mobility @ stiffness, -mobility @ damping]])
    q1, q2, r = (column(settings.joints, f"cost_{of}") for of in ("position", "velocity", "effort"))
    return a, np.vstack([0 * inertia, mobility]), np.diag([*q1, *q2]), np.diag(r)


def riccati_gain(linearised: tuple[Array, Array, Array], settings: Settings) -> Array:
    """Return the LQR gain of an arm with this inertia, damping and stiffness."""
    a, b, q, r = _problem(linearised, settings)
    return np.linalg.solve(r, b.T @ _riccati(a, b, q, r))


def _riccati(a: Array, b: Array, q: Array, r: Array) -> Array:
    """With weights this far apart, SciPy's balanced pencil now and then cannot be reordered."""
    try:
        return solve_continuous_are(a, b, q, r)
    except ValueError:
        return solve_continuous_are(a, b, q, r, balanced=False)


def linear_ratios(
    linearised: tuple[Array, Array, Array], settings: Settings, gain: Array
) -> tuple[float, float]:
    """Return the cost of u = −gain·x over Riccati's, from rest at position offsets.

    The first figure is the mean over all directions, the second the worst direction.
    """
    a, b, q, r = _problem(linearised, settings)
    count, closed = len(r), a - b @ gain
    if np.linalg.eigvals(closed).real.max() >= 0:
        return np.inf, np.inf
    best = _riccati(a, b, q, r)[:count, :count]
    cost = solve_continuous_lyapunov(closed.T, -q - gain.T @ r @ gain)[:count, :count]
    return float(np.trace(cost) / np.trace(best)), float(eigh(cost, best, eigvals_only=True)[-1])


def initial_gain(settings: Settings) -> Array:
    """Return the initial PD gains as one matrix."""
    return np.hstack([np.diag(column(settings.joints, field)) for field in ("kp", "kd")])


@dataclass(frozen=True)
class Judged:
    """Cost ratios as in `linear_ratios`, and the largest error of a holding torque in N·m.

    `riccati` is the mean and the worst of LQR on the very model that the learner identified.
    """

    mean: float
    worst: float
    riccati: tuple[float, float]
    initial: float
    holding_error: float
    rows_follow_model: bool


def judge(point: OperatingPoint, sim: SimSettings) -> Judged:
    """Return how near û at this operating point is to the optimum of the true arm."""
    settings = Settings(point.joints)
    arm = Arm(sim, settings.names)
    linearised = arm.linearised(point.target)
    mean, worst = linear_ratios(linearised, settings, -point.optimal.slope)
    initial, _ = linear_ratios(linearised, settings, initial_gain(settings))
    error = np.abs(point.holding_torque - arm.holding_torque(point.target.tolist())).max()
    identified = point.metrics.inertia, point.metrics.damping, point.metrics.stiffness
    peer = linear_ratios(linearised, settings, riccati_gain(identified, settings))
    return Judged(mean, worst, peer, initial, float(error), point.metrics.rows_follow_model)
