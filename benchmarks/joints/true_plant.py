"""A law's cost on a single joint as it really is: with encoder steps, lag and friction."""

import math
from dataclasses import replace

from benchmarks.joints.optimum import ScalarLaw, Task, optimal_costs
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant

_STARTS = 4
_HORIZON = 0.4
"""The share of the task's horizon that is run: five of the optimum's slowest time constants."""


def true_ratio(
    task: Task, law: ScalarLaw, settings: Settings, sim: SimSettings, smoothing: float
) -> float:
    """Return the worst cost of the first starts, over the least cost on the nominal joint.

    The law gets the encoder's readings, and their differences through a low-pass of `smoothing` s.
    """
    joint, plant = task.joint, make_plant(replace(sim, wrap=False), settings)
    period, ratios = plant.period, []
    for (offset, speed), least in zip(task.starts[:_STARTS], optimal_costs(task), strict=False):
        plant.launch([joint.target + offset], [speed], [task.hold])
        before, cost = plant.read().position[0] - speed * period, 0.0
        for _ in range(math.ceil(_HORIZON * task.horizon / period)):
            angle = plant.read().position[0]
            speed += ((angle - before) / period - speed) * period / (period + smoothing)
            torque = min(max(law(angle, speed), -joint.max_effort), joint.max_effort)
            before, first = angle, plant.mechanics.links()
            plant.step([torque])
            for (position,), (velocity,) in (first, plant.mechanics.links()):
                error = position - joint.target
                cost += task.running_cost(error, velocity, torque - task.hold) * period / 2
        ratios.append(cost / least)
    return max(ratios)
