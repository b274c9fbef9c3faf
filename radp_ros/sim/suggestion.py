"""A configuration for a model file, as its owner might write from the data sheet."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from radp_ros.arrays import Array
from radp_ros.description import Description
from radp_ros.errors import InputError
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import description
from radp_ros.sim.arm import Arm

_BANDWIDTH = 7.0  # rad/s, of the initial gains on a joint's largest inertia: soft, and safe.
_REGION = 0.15  # rad; an arm is nearly linear over this much.
_LEVER = 0.3  # m; turns that and the next into metres, for a prismatic joint.
_SPEED = 3.0  # rad/s, where the file gives no limit; usual for a cobot.
_STICKING = 1 / 8  # The share of the region within which friction may hold a joint off its target.
_HOLDING = 0.6  # The share of an effort limit that the weight may take. Exploring needs the rest.


def suggested_values(sim: SimSettings, pose: Sequence[float] | None = None) -> dict[str, Any]:
    """Return `joints` and every joint's parameters, by full key, for the arm in `sim.model`.

    The gains are sized for the worst of many poses, so they hold anywhere, and for the friction.
    The target is `pose`, or by default near the middle of each range, if the motors can hold it.
    """
    robot = description.read_urdf(sim.model)
    names = _arm_joints(robot) if robot else description.mjcf_joints(sim.model)
    if not names:
        raise InputError(f"{sim.model} has no named revolute or prismatic joint to learn.")
    arm = Arm(replace(sim, lower_stops=(), upper_stops=()), names)
    unit = np.where(arm.slides, _LEVER, 1.0)
    spans, speeds, efforts = arm.ranges, np.zeros(len(names)), arm.effort_limits
    if robot:
        joints = robot.driven(names)
        spans = np.array([joint.span or (-np.inf, np.inf) for joint in joints])
        speeds, efforts = np.array([(j.velocity or 0.0, j.effort or 0.0) for j in joints]).T
    # Poses are sought within a turn of the position nearest zero. That bounds an endless joint.
    turn = np.clip(0.0, *spans.T)[:, None] + np.outer(unit, [-math.tau, math.tau])
    lower, upper = np.where(np.isfinite(spans), spans, turn).T
    low, high = np.maximum(lower, turn[:, 0]), np.minimum(upper, turn[:, 1])
    region = np.minimum(_REGION * unit, (upper - lower) / 8)
    poses = np.random.default_rng(0).uniform(low, high, (60, len(names)))
    inertia, _, stiffness = np.array([arm.linearised(sample) for sample in poses]).swapaxes(0, 1)
    heaviest = inertia.diagonal(axis1=1, axis2=2).max(axis=0)
    load = np.abs([arm.holding_torque(sample) for sample in poses]).max(axis=0)
    middle = (low + high) / 2 + 0.05 * (high - low)
    target = _bearable(arm, middle, poses, efforts) if pose is None else np.array(pose)
    friction = arm.friction(np.full(len(names), math.ulp(0.0)), load)
    kp = heaviest * _BANDWIDTH**2 + 1.5 * np.abs(stiffness).sum(axis=2).max(axis=0)
    kp = np.maximum(kp, friction / (_STICKING * _REGION * unit))
    kd = _steady_damping(1.2 * np.sqrt(kp * heaviest), inertia, sim.lag + 1.5 / sim.rate)
    effort = np.where(efforts > 0, efforts, 2 * load + 4 * kp * _REGION * unit)
    hold = np.clip(arm.holding_torque(target.tolist()), -effort, effort)
    values: dict[str, Any] = {"joints": names}
    for j, name in enumerate(names):
        speed = speeds[j] or _SPEED * unit[j]
        own = {
            "target": target[j],
            "limits.lower": lower[j],
            "limits.upper": upper[j],
            "limits.velocity": speed,
            "limits.effort": effort[j],
            "region.position": region[j],
            "region.velocity": min(_REGION * unit[j] * _BANDWIDTH, 0.45 * speed),
            "cost.position": kp[j] ** 2,
            "cost.velocity": 0.003 * kp[j] ** 2,
            "cost.effort": 1.0,
            "initial.kp": kp[j],
            "initial.kd": kd[j],
            "initial.effort": 0.9 * hold[j],  # Only a guess: the learner has to find the truth.
        }
        values.update({f"{name}.{key}": float(value) for key, value in own.items()})
    return values


def _arm_joints(robot: Description) -> list[str]:
    """Return the driven joints that carry a mass and can move, less a gripper's fingers."""
    every = list(robot.driven())
    driven = [joint for joint in every if joint.friction < (joint.effort or math.inf)] or every
    loaded = [joint for joint in driven if robot.has_masses([joint.name])] or driven
    return [joint.name for joint in [j for j in loaded if not robot.is_finger(j)] or loaded]


def _bearable(arm: Arm, middle: Array, poses: Array, efforts: Array) -> Array:
    """Return the pose nearest `middle`, on the way to one of `poses`, that leaves effort spare."""
    ways = np.multiply.outer(np.linspace(0.0, 0.8, 9), poses - middle).reshape(-1, len(middle))
    usable = np.where(efforts > 0, _HOLDING * efforts, np.inf)
    nearest_first = middle + ways[np.linalg.norm(ways, axis=1).argsort()]
    held = (at for at in nearest_first if (np.abs(arm.holding_torque(at)) <= usable).all())
    return next(held, middle)


def _steady_damping(kd: Array, inertia: Array, delay: float) -> Array:
    """Lower each kd to what the delay allows on the least inertia that its joint can meet."""
    lightest = 1 / np.linalg.inv(inertia).diagonal(axis1=1, axis2=2).max(axis=0)
    return np.minimum(kd, 0.3 * lightest / delay)
