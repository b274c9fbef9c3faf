"""A configuration for a model file, as its owner might write from the data sheet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import description
from radp_ros.sim.arm import Arm

_BANDWIDTH = 7.0  # rad/s, of the initial gains on a joint's largest inertia: soft, and safe.
_REGION = 0.15  # rad; an arm is nearly linear over this much.
_SPEED = 3.0  # rad/s, where the file gives no limit; usual for a cobot.


def suggested_values(sim: SimSettings, pose: Sequence[float] | None = None) -> dict[str, Any]:
    """Return `joints` and every joint's parameters, by full key, for all hinges of `sim.model`.

    The gains are sized for the worst of many poses, so they hold anywhere. The target is `pose`,
    or by default near the middle of each range.
    """
    names = description.hinges(description.read_description(sim.model))
    if not names:
        raise InputError(f"{sim.model} has no named revolute joint, so there is nothing to learn.")
    arm = Arm(replace(sim, lower_stops=(), upper_stops=()), names)
    lower, upper = np.clip(arm.ranges, -math.tau, math.tau).T
    target = (lower + upper) / 2 + 0.05 * (upper - lower) if pose is None else np.array(pose)
    poses = np.random.default_rng(0).uniform(lower, upper, (60, len(names)))
    inertia, _, stiffness = np.array([arm.linearised(sample) for sample in poses]).swapaxes(0, 1)
    heaviest = inertia.diagonal(axis1=1, axis2=2).max(axis=0)
    load = np.abs([arm.holding_torque(sample) for sample in poses]).max(axis=0)
    kp = heaviest * _BANDWIDTH**2 + 1.5 * np.abs(stiffness).sum(axis=2).max(axis=0)
    kp = np.maximum(kp, 8 * sim.coulomb / _REGION)
    kd = _steady_damping(1.2 * np.sqrt(kp * heaviest), inertia, sim.lag + 1.5 / sim.rate)
    effort = np.where(arm.effort_limits > 0, arm.effort_limits, 2 * load + 4 * kp * _REGION)
    hold = np.clip(arm.holding_torque(target.tolist()), -effort, effort)
    speeds = description.urdf_speed_limits(sim.model)
    values: dict[str, Any] = {"joints": names}
    for j, name in enumerate(names):
        speed = speeds.get(name) or _SPEED
        own = {
            "target": target[j],
            "limits.lower": lower[j],
            "limits.upper": upper[j],
            "limits.velocity": speed,
            "limits.effort": effort[j],
            "region.position": min(_REGION, (upper[j] - lower[j]) / 8),
            "region.velocity": min(_REGION * _BANDWIDTH, 0.45 * speed),
            "cost.position": kp[j] ** 2,
            "cost.velocity": 0.003 * kp[j] ** 2,
            "cost.effort": 1.0,
            "initial.kp": kp[j],
            "initial.kd": kd[j],
            "initial.effort": 0.9 * hold[j],  # Only a guess: the learner has to find the truth.
        }
        values.update({f"{name}.{key}": float(value) for key, value in own.items()})
    return values


def _steady_damping(kd: Array, inertia: Array, delay: float) -> Array:
    """Lower each kd to what the delay allows on the least inertia that its joint can meet."""
    lightest = 1 / np.linalg.inv(inertia).diagonal(axis1=1, axis2=2).max(axis=0)
    return np.minimum(kd, 0.3 * lightest / delay)
