"""Explorations of a workspace that reaches into a table and a wall. MuJoCo judges contact."""

import sys
from dataclasses import replace

import numpy as np

from benchmarks import page
from benchmarks.cell.station import Row, one_arm, rows
from benchmarks.tracking.arms import arm_case, workspace
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant
from radp_ros.sim.loop import Loop
from radp_ros.sim.tracking import random_poses

HEADER = (
    "Arm", "Seeds", "Workspace blocked", "Completed", "With contact", "Least range covered",
    "With contact, if not told", "Met",
)  # fmt: skip
_SEEDS = {"UR5": 13, "Panda": 13, "Z1": 12, "xArm7": 12}
_CELLS = {"UR5": (0.1, -0.4), "Panda": (0.2, -0.4), "Z1": (0.25, -0.25), "xArm7": (0.2, -0.4)}
"""m: the height of the table's top, and the y of the wall's face, in the arm's root frame."""
_UNTOLD = 2  # explorations with no `scene`, which show that the obstacles are in the way
_PATIENCE = 60.0  # simulated seconds


def measure(name: str, seeds: int) -> Row:
    told = [_explore(*_case(name, seed, told=True)) for seed in range(seeds)]
    untold = [_explore(*_case(name, seed, told=False)) for seed in range(min(seeds, _UNTOLD))]
    touched = sum(bool(loop.rig.touches) for loop in told)
    stopped = [loop.status.cause for loop in told if loop.controller.phase != "solve"]
    return [
        f"{100 * _blocked(*_case(name, 0, told=False)):.0f} %",
        f"{seeds - len(stopped)}" + (f" (one ended with: {stopped[0]})" if stopped else ""),
        touched,
        f"{100 * min(loop.status.coverage for loop in told):.0f} %",
        f"{sum(bool(loop.rig.touches) for loop in untold)} of {len(untold)}",
        page.verdict(not touched and not stopped),
    ]


def _case(name: str, seed: int, told: bool) -> tuple[Settings, SimSettings]:
    top, face = _CELLS[name]
    table, wall = (0.75, 0.0, top - 0.2, 1.0, 2.0, 0.4), (0.0, face - 0.1, 0.5, 3.0, 0.2, 2.0)
    settings, sim = arm_case(name, seed=seed, **({"scene.boxes": [*table, *wall]} if told else {}))
    return settings, replace(sim, boxes=(*table, *wall), self_contact=True)


def _explore(settings: Settings, sim: SimSettings) -> Loop:
    loop = Loop(settings, sim)
    loop.learner = None
    if loop.start():
        loop.run_until(
            lambda: loop.rig.touches or loop.controller.phase in ("solve", "hold", "fault"),
            _PATIENCE,
        )
    return loop


def _blocked(settings: Settings, sim: SimSettings) -> float:
    """Return the share of the workspace's poses in which the arm touches something."""
    plant, still, blocked = make_plant(sim, settings), [0.0] * len(settings.names), []
    for pose in random_poses(*workspace(settings), 300, 0):
        plant.launch(pose.tolist(), still, still)
        plant.step()
        blocked.append(plant.mechanics.contact() > 0)
    return float(np.mean(blocked))


def section() -> str:
    return page.table(HEADER, rows(measure, list(_SEEDS.items())))


if __name__ == "__main__":
    one_arm(HEADER, measure, int(sys.argv[2]) if sys.argv[2:] else 1)
