"""A policy as a colcon package: a chainable ros2_control controller around the C header."""

import json
import os
import re
from pathlib import Path
from string import Template

from radp_ros.atomic import check_writable, write_atomically
from radp_ros.errors import InputError
from radp_ros.export.c_header import c_header
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.text import quoted

_HEADER, _SOURCE, _PLUGIN = "src/policy.h", "src/controller.cpp", "plugin.xml"
_THE_USERS = ("package.xml", "CMakeLists.txt", _PLUGIN, "config/controllers.yaml")
# What the package depends on, what its configuration names, and what YAML takes for no text.
_TAKEN = re.compile(
    r"ament_.*|rcl(cpp|py)?|\w+_msgs|std_srvs|pluginlib|realtime_tools|radp_ros|test|install|all"
    r"|(controller|hardware)_(interface|manager)|joint_(trajectory_controller|state_broadcaster)"
    r"|yes|no|on|off|true|false|null"
)
# Along the path and at the goal, in m for a slide and else in rad: well above the tracking error.
_TOLERANCES = {"prismatic": (0.02, 0.004), "revolute": (0.05, 0.01)}


class _Template(Template):
    delimiter = "@"  # CMake has its own use for `$`.


def write_package(
    law: ArmLaw | OperatingPoint, folder: Path, name: str | None = None
) -> list[Path]:
    """Write the package, by default named after its folder, and return the files written.

    In an earlier export, only the two files in `src` are replaced: the rest may have been edited.
    """
    name = _checked_name(name, folder)
    values = _values(law, name)
    wanted = [file for file in _THE_USERS if not os.path.exists(folder / file)] + [_SOURCE]
    texts = {folder / file: _filled(Path(file).name, values) for file in wanted}
    texts[folder / _HEADER] = c_header(law)
    for path in texts:
        check_writable(path)
    for path in sorted(texts, key=lambda path: path.name != _PLUGIN):  # It marks the folder.
        write_atomically(path, texts[path])
    return list(texts)


def _checked_name(name: str | None, folder: Path) -> str:
    earlier = _earlier_name(folder)
    if name is None:
        name = earlier or re.sub(r"[^a-z0-9]+", "_", folder.resolve().name.lower()).strip("_")
    if not re.fullmatch(r"[a-z](_?[a-z0-9]){1,60}", name) or _TAKEN.fullmatch(name):
        raise InputError(
            f"{quoted(name)} cannot name the package. Choose one of your own with `--name`, in "
            "small letters, digits and single underscores, such as `arm_controller`."
        )
    if earlier not in (None, name):
        raise InputError(f"{folder} holds the package `{earlier}`. Choose another folder.")
    return name


def _earlier_name(folder: Path) -> str | None:
    """Return the name of the export in `folder`, and refuse a folder that holds anything else."""
    try:
        if not folder.exists() or all(path.name.startswith(".") for path in folder.iterdir()):
            return None
        plugin = folder / _PLUGIN
        text = plugin.read_text("utf-8", "replace") if plugin.is_file() else ""
    except OSError as error:
        raise InputError(f"Cannot write into {folder}: {error.strerror or error}.") from None
    if found := re.search(r'name="(\w+)/Controller" type="\1_plugin::Controller"', text):
        return found[1]
    raise InputError(
        f"{folder} holds other files. Name a new folder for the package, such as "
        f"{folder / 'arm_controller'}."
    )


def _values(law: ArmLaw | OperatingPoint, name: str) -> dict[str, str]:
    names = [joint.name for joint in law.joints]
    constraints = (
        f"      {_yaml(joint.name)}: {{trajectory: {path}, goal: {goal}}}"
        for joint in law.joints
        for path, goal in [_TOLERANCES.get(joint.kind, _TOLERANCES["revolute"])]
    )
    others = _measured(law)
    remark = '    # Only read. Leave out those that the hardware lacks; write [""] for none.'
    return {
        "name": name,
        "rate": str(max(1, round(law.metrics.rate))),
        "joints": _yaml(names),
        "command_joints": _yaml([f"{name}/{joint}" for joint in names]),
        "measured": f"{remark}\n    measured_joints: {_yaml(others)}\n" if others else "",
        "constraints": "\n".join(constraints),
    }


def _measured(law: ArmLaw | OperatingPoint) -> list[str]:
    if isinstance(law, OperatingPoint):
        return []
    return [law.model.chain.names[index] for index in law.model.chain.measured]


def _yaml(value: str | list[str]) -> str:
    return json.dumps(value, ensure_ascii=False)


def _filled(file: str, values: dict[str, str]) -> str:
    return _Template(Path(__file__).with_name(f"{file}.in").read_text("ascii")).substitute(values)
