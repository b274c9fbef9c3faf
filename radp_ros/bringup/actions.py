"""Turns a plan into launch actions."""

import atexit
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.action import Action
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from radp_ros.bringup.parameters import parameter_file
from radp_ros.bringup.plan import OnExit, Plan
from radp_ros.errors import InputError
from radp_ros.nodes.common import topics

_SHARED_ARGUMENTS = {
    "namespace": ("", "Namespace of the nodes and their topics."),
    "output": ("", "Folder for the policy, recordings and report. By default ./radp_out."),
    "policy": ("", "A saved policy.json to run."),
    "learner": ("true", "false if the learner runs elsewhere, or a saved policy needs none."),
    "rqt": ("false", "true opens rqt with plots, diagnostics and sliders."),
    "rviz": ("false", "true opens RViz with the arm, its obstacles and its exploration path."),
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
    if plan.rviz:
        actions += _rviz(plan, common)
    return actions


def _rviz(plan: Plan, common: dict[str, Any]) -> list[Action]:
    topic = plan.settings.arm.description_topic or topics.DESCRIPTION.name
    window = ["-m", "radp_ros.nodes.windows.rviz", f"--description-topic={topic}"]
    window.append(f"--rviz={_installed('rviz2')}")
    # A simulation's frames must not join those of a real robot in another namespace.
    own = [(f"/{name}", name) for name in ("tf", "tf_static") if plan.urdf]
    clock = {"use_sim_time": any(map(plan.values.get, ("sim.lockstep", "use_sim_time")))}
    rviz = Node(
        executable=sys.executable,
        exec_name="rviz",
        arguments=window,
        parameters=[clock],
        remappings=own,
        **common,
    )
    if not plan.urdf:
        return [rviz]
    frames = Node(
        executable=_installed("robot_state_publisher"),
        parameters=[{**clock, "robot_description": ParameterValue(plan.urdf, value_type=str)}],
        remappings=[*own, (topics.DESCRIPTION.name, topic)],
        **common,
    )
    return [rviz, frames]


def _installed(package: str) -> str:
    """Return the path of the executable that has its package's name."""
    try:
        return str(Path(get_package_prefix(package), "lib", package, package))
    except PackageNotFoundError:
        raise InputError(f"`rviz:=true` needs {package}. `rosdep install` adds it.") from None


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
