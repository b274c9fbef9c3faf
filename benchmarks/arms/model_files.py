"""`radp demo --model` with no configuration, on each fixed-base arm of example-robot-data.

Some alone: `python -m benchmarks.arms.model_files z1 kinova`.
"""

import sys

import numpy as np

from benchmarks import page, workers
from benchmarks.arms.robots import judge, robot_file
from radp_ros.bringup.plan import simulation_plan
from radp_ros.errors import InputError
from radp_ros.settings.load import settings_from, simulation_from
from radp_ros.sim.loop import run_in_process

FILES = (
    "z1", "xarm7", "kinova", "panda", "ur3_robot", "ur5_robot", "ur10_robot", "so100", "so101",
    "talos_left_arm", "finger_edu", "TwoDofs", "double_pendulum", "double_pendulum_continuous",
    "ur3", "baxter",
)  # fmt: skip
_HEADER = ("File", "Joints", "Result", "Motion (s)", "Cost ratio", "Off target (mrad)")


def outcome(name: str) -> list[object]:
    [path] = robot_file("UR5").parents[2].rglob(f"{name}.urdf")
    try:
        values = simulation_plan({"model": str(path), "learner": "false"}).values
    except InputError as error:
        return [name, "", f"Refused: {error}".replace(str(path), path.name)]
    settings, sim = settings_from(values), simulation_from(values)
    run, count = run_in_process(settings, sim, run_seconds=2.0), len(settings.names)
    if run.refusal is not None or run.result is None:
        return [name, count, f"Not learned: {run.refusal}"]
    point = run.result.policy.point
    off = np.abs(run.trace.position[-1] - point.target).max()
    figures = f"{point.metrics.seconds:.1f}", page.ratio(judge(point, sim).mean), f"{1e3 * off:.1f}"
    return [name, count, "Learned", *figures]


def section() -> str:
    return page.table(_HEADER, workers.each(outcome, [(name,) for name in FILES]))


if __name__ == "__main__":
    for file in sys.argv[1:]:
        print(*outcome(file), sep=" | ", flush=True)
