"""`radp demo`: its options, its files and what it prints."""

import argparse
import importlib
import sys
import tempfile
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from radp_ros.atomic import write_atomically
from radp_ros.cli.outputs import check_outputs
from radp_ros.errors import InputError
from radp_ros.progress import Progress
from radp_ros.resources import presets
from radp_ros.text import printable

if TYPE_CHECKING:
    from radp_ros.policy.policy import Policy
    from radp_ros.sim.tracking import Tracked

_FOR_A_ROBOT = ("state_topic", "command_topic", "brake_service", "policy_file", "use_sim_time")
"""Left out of a user's configuration, so that no name of a real robot's is ever used."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    names = ", ".join(presets())
    add("--config", metavar="FILE", help=f"a ROS parameter file, or {names}; by default reach")
    add("--model", metavar="FILE", help="a URDF or MJCF arm to simulate, which needs MuJoCo")
    add("--out", metavar="DIR", help="the folder to write to; by default radp_out")
    add("--one-process", action="store_true", help="run the same logic without ROS")


def run(arguments: argparse.Namespace) -> int:
    from radp_ros.cli.demo import one_process, over_ros
    from radp_ros.nodes.learner.archive import POLICY, REPORT
    from radp_ros.policy.file import load_policy
    from radp_ros.settings.load import settings_from

    begun = time.monotonic()
    values = _values(arguments)
    folder = Path(arguments.out or settings_from(values).wiring.output).expanduser()
    check_outputs([str(folder / POLICY), str(folder / REPORT)], [arguments.config, arguments.model])
    without_ros = "As asked" if arguments.one_process else _why_no_ros()
    print(_opening(values["joints"], without_ros), flush=True)
    # All is made elsewhere first, so that a refusal or Ctrl-C leaves the user's folder as it was.
    with tempfile.TemporaryDirectory(prefix="radp-demo-") as scratch, Progress() as progress:
        made = Path(scratch, "output")
        runner = one_process if without_ros else over_ros
        try:
            followed = runner.learn({**values, "output": str(made)}, progress)
        except over_ros.NodeFailure as failure:
            print(f"radp: {failure}\n`--one-process` runs without ROS.", file=sys.stderr)
            return 1
        progress("Comparing before and after")
        summary = _summary(values, load_policy(made / POLICY), followed)
        for path in sorted(filter(Path.is_file, made.rglob("*"))):
            write_atomically(folder / path.relative_to(made), path.read_text(encoding="utf-8"))
    print(summary)
    print(f"Wrote {folder / POLICY} and {folder / REPORT} in {time.monotonic() - begun:.0f} s.")
    return 0


def _values(arguments: argparse.Namespace) -> dict[str, Any]:
    from radp_ros.bringup.plan import simulation_plan

    given = {"config": arguments.config or "", "model": arguments.model or "", "learner": "false"}
    values = {k: v for k, v in simulation_plan(given).values.items() if k not in _FOR_A_ROBOT}
    if values.get("learning.from_job"):
        raise InputError(
            "The demo has no job to learn from. Turn `learning.from_job` off, or send your own "
            "trajectories to arm_sim.launch.py."
        )
    return {**values, "autostart": True, "require_safe_effort": False, "sim.lockstep": True}


def _why_no_ros() -> str:
    try:
        importlib.import_module("radp_ros.nodes.observer")
        for package in ("rosgraph_msgs.msg", "sensor_msgs.msg", "std_srvs.srv"):
            importlib.import_module(package)
    except ImportError as error:
        return f"Since {error.name or 'rclpy'} is missing"
    return ""


def _opening(joints: list[str], without_ros: str) -> str:
    simulated = f"Learning the simulated {printable(', '.join(joints))}"
    if without_ros:
        return f"{simulated}. {without_ros}, the nodes' logic runs in one process, without ROS."
    return f"{simulated} with three ROS 2 nodes, confined to this computer."


def _summary(values: dict[str, Any], policy: "Policy", followed: "Tracked | None") -> str:
    from radp_ros.cli.demo import summary
    from radp_ros.settings.load import settings_from, simulation_from

    sim, settings = simulation_from(values), settings_from(values)
    if policy.arm is None:
        return summary.of_reach(settings, sim, policy)
    return summary.of_path(settings, sim, policy, followed)
