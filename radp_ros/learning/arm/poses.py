"""The fitted model, linearised at poses across the workspace and with payloads."""

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.dynamics.rigid_body.parameters import tool_reach


def poses_in(lower: Array, upper: Array, count: int, random: np.random.Generator) -> Array:
    """Return random poses, with a share on the workspace's faces, where the extremes lie."""
    return lower + (upper - lower) * np.clip(random.uniform(-0.1, 1.1, (count, len(lower))), 0, 1)


def linearised(
    model: RigidBody, lower: Array, upper: Array, payload_max: float, count: int, seed: int
) -> list[LinearModel]:
    """Return `count` linear models. Every second one holds a payload, if there may be one."""
    random, dynamics, models = np.random.default_rng(seed), model.new_dynamics(), []
    reach = tool_reach(model.chain)
    for index, pose in enumerate(poses_in(lower, upper, count, random)):
        mass = index % 2 * payload_max * min(random.uniform(0, 1.3), 1.0)
        way = random.normal(size=3)
        centre = reach * random.uniform() * way / np.linalg.norm(way)
        dynamics.set_payload(mass * np.append(1.0, centre))
        models.append(dynamics.linearise(pose))
    return models
