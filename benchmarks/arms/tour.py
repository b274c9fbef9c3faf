"""The Panda visits five poses, is restarted with its policy file, and visits them again."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.arms.robots import POSES, judge, robot_case
from benchmarks.joints.moves import move, running_policy, seconds_explored, wait_for_rest
from benchmarks.limits import limits_passed
from benchmarks.page import ratio, table
from radp_ros.policy import file as policy_file
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.loop import Loop

_STAY = 2.0


@dataclass(frozen=True)
class Visit:
    """Seconds explored for this pose, the policy's mean cost ratio, and the last error in rad."""

    explored: float
    ratio: float
    error: float
    rows_follow_model: bool


def one_round(
    settings: Settings, sim: SimSettings, poses: Sequence[Sequence[float]], saved: Policy | None
) -> tuple[list[Visit], list[str], Policy]:
    """Return each visit, the limits that were passed, and the policy as its file would hold it.

    The first pose is the configured target. Learning is asked for wherever no policy runs.
    """
    loop, visits = Loop(settings, sim, saved), []
    loop.start()
    wait_for_rest(loop)
    before = 0.0
    for index, pose in enumerate(poses):
        if index and move(loop, settings.names, pose) == "hold":
            loop.controller.relearn(loop.time)
            wait_for_rest(loop)
        loop.run(_STAY)
        running = running_policy(loop)
        found = judge(running.point, sim).mean if running else math.inf
        explored = seconds_explored(loop)
        error = float(np.abs(loop.rig.position - pose).max())
        resort = bool(running and running.point.metrics.rows_follow_model)
        visits.append(Visit(explored - before, found, error, resort))
        before = explored
    stored = policy_file.loads(policy_file.dumps(loop.controller.policy))
    return visits, limits_passed(loop.trace(), settings), stored


def section() -> str:
    settings, sim = robot_case("Panda")
    first, passed, saved = one_round(settings, sim, POSES["Panda"], None)
    second, passed_again, _ = one_round(settings, sim, POSES["Panda"], saved)
    rows = [
        [pose, *_cells(before), *_cells(after)]
        for pose, (before, after) in enumerate(zip(first, second, strict=True), 1)
    ]
    columns = ["Cost ratio", "Error"]
    header = [
        "Pose",
        "First round: exploration",
        *columns,
        "After a restart: exploration",
        *columns,
    ]
    limits = ", ".join(sorted({*passed, *passed_again})) or "none"
    return f"{table(header, rows)}\n\nLimits passed: {limits}."


def _cells(visit: Visit) -> list[str]:
    explored = f"{visit.explored:.1f} s" if visit.explored else "none"
    return [
        explored,
        ratio(visit.ratio) + " †" * visit.rows_follow_model,
        f"{1e3 * visit.error:.1f} mrad",
    ]
