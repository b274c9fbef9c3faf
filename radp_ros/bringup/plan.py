"""From launch arguments to checked parameters and the nodes that get them.

Everything is checked here, before any process starts, so that a mistake gives one message.
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from radp_ros.bringup.drawn_joint import joint_urdf
from radp_ros.errors import InputError
from radp_ros.nodes.common import topics
from radp_ros.nodes.learner.archive import saved_policy
from radp_ros.resources import configuration, presets, shared_file
from radp_ros.settings import Settings
from radp_ros.settings.load import definitions, read_values, settings_from, simulation_from
from radp_ros.settings.simulation import SimSettings
from radp_ros.settings.values import checked
from radp_ros.sim import make_plant
from radp_ros.sim.description import read_urdf
from radp_ros.sim.rig import with_simulated_description
from radp_ros.text import listed, quoted

OnExit = Literal["shutdown", "respawn", "warn"]

_NAMESPACE = re.compile(r"(/[A-Za-z_][A-Za-z0-9_]*)*")
_OVERRIDES = {
    "output": "output",
    "policy": "policy_file",
    "model": "sim.model",
    "state_topic": "state_topic",
    "command_topic": "command_topic",
}
_WINDOWS = {"rqt": topics.WINDOW, "rviz": topics.MARKERS}  # what only that window listens to
_PATHS = ("output", "policy", "model")
_TO_THE_DRIVER = ("state_topic", "command_topic", "brake_service")


@dataclass(frozen=True)
class Plan:
    """The nodes of one launch, by executable, with what happens when each of them ends.

    `urdf` is for a robot_state_publisher of our own, where RViz needs one.
    """

    nodes: dict[str, OnExit]
    namespace: str
    values: dict[str, Any]
    settings: Settings
    rqt: bool
    notes: tuple[str, ...]
    rviz: bool = False
    urdf: str = ""


def simulation_plan(arguments: Mapping[str, str]) -> Plan:
    """Return the plan of arm_sim.launch.py, or raise `InputError`."""
    notes: list[str] = []
    if arguments.get("model") and not arguments.get("config"):
        from radp_ros.sim.suggestion import suggested_values  # Needs MuJoCo, an extra.

        sim = SimSettings(model=_absolute(arguments["model"]), rotor_inertia=0.1)
        values = {**suggested_values(sim), "sim.rotor_inertia": sim.rotor_inertia}
    else:
        values = _read(arguments.get("config") or "reach", arguments, notes)
    values = _overridden(values, arguments)
    values.setdefault("autostart", True)
    notes.append("Simulating. Ctrl-C ends it.")
    # A joint's own file names its real driver, which a simulation must never command.
    if ignored := [key for key in _TO_THE_DRIVER if values.pop(key, None)]:
        notes.insert(0, f"Ignoring {listed(ignored)}, to keep clear of the real driver.")
    if watched := [topic.name for name, topic in _WINDOWS.items() if _flag(arguments, name, False)]:
        values["autostart_watched"] = " ".join(watched)
    settings, sim = settings_from(values), simulation_from(values)
    settings = with_simulated_description(settings, sim)
    make_plant(sim, settings)
    nodes: dict[str, OnExit] = {"plant_sim_node": "shutdown", "controller_node": "shutdown"}
    plan = _plan(nodes, values, settings, arguments, notes)
    return replace(plan, urdf=_simulated_urdf(settings, sim)) if plan.rviz else plan


def hardware_plan(arguments: Mapping[str, str]) -> Plan:
    """Return the plan of arm.launch.py, or raise `InputError`."""
    given = arguments.get("config", "")
    if not given or given in presets():
        raise InputError(
            "Give your joint's own configuration, as in `config:=my_joint.yaml`. `radp init` "
            f"writes one, and {shared_file('config/drivers')} has one for each common driver."
        )
    notes: list[str] = []
    values = _overridden(_read(given, arguments, notes), arguments)
    notes.append("Nothing is commanded until radp/start is called.")
    if settings_from(values).control.autostart:
        notes.insert(0, "`autostart` is ignored on hardware.")
    values.update(autostart=False, require_safe_effort=True)
    settings = settings_from(values)
    settings.wiring.check_safe_effort(settings.joints)
    if settings.described and settings.arm.gravity_compensated is None:
        raise InputError(
            "Say whether the driver carries the arm's weight: set `gravity_compensated` to true "
            "(Franka, Universal Robots) or false. The first command depends on it."
        )
    # The watchdog's work begins where the controller's ends, so that must not end the launch.
    nodes: dict[str, OnExit] = {"watchdog_node": "respawn", "controller_node": "warn"}
    return _plan(nodes, values, settings, arguments, notes)


def _simulated_urdf(settings: Settings, sim: SimSettings) -> str:
    if not (settings.description or sim.model):
        return joint_urdf(settings.names[0])
    if description := settings.description or read_urdf(sim.model):
        return description.text
    raise InputError(f"`rviz:=true` needs a URDF, and {sim.model} is an MJCF file.")


def _read(config: str, arguments: Mapping[str, str], notes: list[str]) -> dict[str, Any]:
    """Read the sections for the namespace in which the nodes will run."""
    namespace = _namespace(arguments.get("namespace", ""))
    if not namespace.startswith("/"):  # An including launch file may have pushed one.
        namespace = f"{arguments.get('ros_namespace', '')}/{namespace}".strip("/")
    return read_values(configuration(config), namespace or None, notes.append)


def _absolute(path: str) -> str:
    return str(Path(path).expanduser().absolute())


def _overridden(values: dict[str, Any], arguments: Mapping[str, str]) -> dict[str, Any]:
    for name, key in _OVERRIDES.items():
        if text := arguments.get(name):
            values[key] = _absolute(text) if name in _PATHS else text
    if arguments.get("lockstep"):
        values["sim.lockstep"] = _flag(arguments, "lockstep", False)
    return values


def _plan(
    nodes: dict[str, OnExit],
    values: dict[str, Any],
    settings: Settings,
    arguments: Mapping[str, str],
    notes: list[str],
) -> Plan:
    saved_policy(settings)
    if _flag(arguments, "learner", True):
        nodes = {**nodes, "learner_node": "respawn"}
        output = _writable(Path(settings.wiring.output))
        notes = [*notes, f"The policy, the recordings and the report go to {output}."]
    namespace = _namespace(arguments.get("namespace", ""))
    rqt, rviz = (_flag(arguments, name, False) for name in _WINDOWS)
    return Plan(nodes, namespace, _typed(values, settings), settings, rqt, tuple(notes), rviz)


def _typed(values: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    """Return each value as its parameter's type: ROS refuses a list such as [0, 0.5]."""
    known = definitions(settings.names, simulation=True)
    typed = {
        key: checked(key, known[key], value) if key in known else value
        for key, value in values.items()
        if value is not None
    }
    return {**typed, "joints": list(settings.names)}


def _flag(arguments: Mapping[str, str], name: str, default: bool) -> bool:
    text = arguments.get(name, "").lower()
    if text not in ("", "true", "1", "false", "0"):
        raise InputError(f"`{name}` must be true or false, not {quoted(text)}.")
    return text in ("true", "1") if text else default


def _namespace(text: str) -> str:
    """Return the namespace as given: a relative one nests under that of an including launch."""
    text = text.rstrip("/")
    if text and not _NAMESPACE.fullmatch("/" + text.removeprefix("/")):
        raise InputError(
            f"{quoted(text)} is not a ROS namespace. Use letters, digits, `_` and `/`, "
            "and begin no part with a digit."
        )
    return text


def _writable(folder: Path) -> Path:
    folder = folder.expanduser().absolute()
    nearest = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is not a folder that you can write to. Set `output:=DIR`.")
    return folder
