"""Whole arms in MuJoCo, judged against the optimum of the arm linearised at its target."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.arms.robots import FILES, Judged, judge, robot_values
from benchmarks.limits import limits_passed
from benchmarks.page import ratio, table
from benchmarks.workers import each
from radp_ros.policy.file import load_policy
from radp_ros.settings import Settings
from radp_ros.settings.load import settings_from, simulation_from
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.loop import run_in_process

_POSES = 3
_HEADER = (
    "Arm", "Pose", "Exploration", "Cost ratio, mean", "Worst direction",
    "Identification and Riccati, mean", "Its worst direction", "Initial PD, mean",
    "Holding torque, largest error", "Limits passed",
)  # fmt: skip


def in_one_process(robot: str, pose: int, seed: int = 0) -> list[str]:
    _, settings, sim = _case(robot, pose, seed)
    outcome = run_in_process(settings, sim)
    if outcome.result is None or outcome.status.phase != "run":
        return _failed(robot, pose, outcome.status.refusal or outcome.status.cause)
    judged = judge(outcome.result.policy.point, sim)
    return _row(
        robot, pose, outcome.status.explored, judged, limits_passed(outcome.trace, settings)
    )


def over_the_nodes(robot: str, pose: int) -> list[str]:
    """Learn through three real processes, with the plant in real time."""
    from benchmarks.graph import isolated_graph
    from radp_ros.nodes.common import topics
    from radp_ros.sim.trace import TraceBuilder

    label = f"{robot}, over the nodes"
    values, settings, sim = _case(robot, pose, 0)
    with tempfile.TemporaryDirectory() as folder, isolated_graph(Path(folder)) as graph:
        commands = graph.collect(topics.COMMANDED)
        graph.start_all({**values, "autostart": True})
        try:
            graph.reach("run", timeout=180.0)
        except RuntimeError:
            return _failed(label, pose, graph.health("controller_node").message)
        running = len(commands) + sim.rate
        graph.until(lambda: len(commands) > running, "a second of `run`")
        if graph.phase != "run":
            return _failed(label, pose, graph.health("controller_node").message)
        point = load_policy(graph.output / "policy.json").point
    trace = TraceBuilder()
    for command in commands:
        stamp, phase = command.header.stamp, command.header.frame_id.rpartition("/")[2]
        trace.add(stamp.sec + stamp.nanosec / 1e9, command.position, command.effort, phase)
    built = trace.build()
    explored = float(np.diff(built.time)[built.phase[:-1] == "explore"].sum())
    return _row(label, pose, explored, judge(point, sim), limits_passed(built, settings))


def section() -> str:
    rows = each(in_one_process, [(robot, pose) for robot in FILES for pose in range(_POSES)])
    rows.append(over_the_nodes("UR5", 0))
    return table(_HEADER, rows)


def _case(robot: str, pose: int, seed: int) -> tuple[dict[str, Any], Settings, SimSettings]:
    values = robot_values(robot, pose, seed)
    return values, settings_from(values), simulation_from(values)


def _row(label: str, pose: int, explored: float, judged: Judged, passed: list[str]) -> list[str]:
    ratios = map(ratio, (judged.mean, judged.worst, *judged.riccati, judged.initial))
    error = f"{judged.holding_error:.3f} N·m"
    limits = ", ".join(passed) or "none"
    label += " †" * judged.rows_follow_model
    return [label, str(pose + 1), f"{explored:.1f} s", *ratios, error, limits]


def _failed(label: str, pose: int, cause: str) -> list[str]:
    return [label, str(pose + 1), f"Not learned: {cause}", *[""] * (len(_HEADER) - 3)]
