"""Turns a plan into launch actions."""

import atexit
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from launch.action import Action
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch_ros.actions import Node

from radp_ros.bringup.parameters import parameter_file
from radp_ros.bringup.plan import OnExit, Plan
from radp_ros.errors import InputError

_SHARED_ARGUMENTS = {
    "namespace": ("", "Namespace of the nodes and their topics."),
    "output": ("", "Folder for the policy, recordings and report. By default ./radp_out."),
    "policy": ("", "A saved policy.json to run."),
    "learner": ("true", "false if the learner runs elsewhere, or a saved policy needs none."),
    "rqt": ("false", "true opens rqt with plots, diagnostics and sliders."),
}
_RQT_PACKAGES = ("rqt_gui", "rqt_plot", "rqt_reconfigure", "rqt_runtime_monitor")


def describe(
    planner: Callable[[Mapping[str, str]], Plan], **own_arguments: tuple[str, str]
) -> LaunchDescription:
    """Return a launch of the planner's nodes. Each argument is a (default, description) pair."""
    arguments = {**own_arguments, **_SHARED_ARGUMENTS}
    keys = (*arguments, "ros_namespace")

    def start(context: LaunchContext) -> list[Action]:
        try:
            return _actions(
                planner({key: context.launch_configurations.get(key, "") for key in keys})
            )
        except InputError as error:
            get_logger("radp_ros").error(str(error))
            # launch reports any other exception twice, with advice to look for a traceback.
            raise SystemExit(2) from None

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _actions(plan: Plan) -> list[Action]:
    folder = Path(tempfile.mkdtemp(prefix="radp_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    parameters = folder / "parameters.yaml"
    parameters.write_text(parameter_file(plan.values), encoding="utf-8")
    common = {"namespace": plan.namespace or None, "output": "screen", "emulate_tty": True}
    actions: list[Action] = [LogInfo(msg=note) for note in plan.notes]
    actions += [
        Node(
            package="radp_ros",
            executable=executable,
            parameters=[str(parameters)],
            **common,
            **_on_exit(executable, reaction),
        )
        for executable, reaction in plan.nodes.items()
    ]
    if plan.rqt:
        if missing := [package for package in _RQT_PACKAGES if not find_spec(package)]:
            raise InputError(f"`rqt:=true` needs {', '.join(missing)}. `rosdep install` adds them.")
        window = ["-m", "radp_ros.nodes.rqt_window", f"--joints={len(plan.settings.joints)}"]
        actions.append(Node(executable=sys.executable, exec_name="rqt", arguments=window, **common))
    return actions


def _on_exit(executable: str, reaction: OnExit) -> dict[str, Any]:
    if reaction == "respawn":
        return {"respawn": True, "respawn_delay": 1.0}

    def react(event: Any, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        if reaction == "shutdown":
            return [Shutdown(reason=f"{executable} has ended")]
        get_logger("radp_ros").error(
            f"{executable} has ended, and nothing controls the joints. If they were under "
            "control, the driver now has `safe_effort`. Secure the arm, then press Ctrl-C."
        )
        return []

    return {"on_exit": react}
