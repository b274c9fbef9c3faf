"""Telling a xacro template from a URDF, and expanding it with the user's own `xacro`."""

import os
import shutil
import subprocess
import sys
from pathlib import Path
from xml.etree.ElementTree import Element

from radp_ros.description.robot import Note
from radp_ros.errors import InputError
from radp_ros.text import printable

ADVICE = "Expand it first: `xacro robot.urdf.xacro > robot.urdf`."
IGNORED = Note(
    "robot", "", f"The URDF's xacro tags are ignored, with any parts that they would add. {ADVICE}"
)
_PATIENCE = 60.0  # s. A large robot takes a few.
_READ = ("link", "link/inertial//*", "link/collision/origin", "joint", "joint/*")


class Unexpanded(InputError):
    """The text makes sense only after xacro."""


def has_tags(robot: Element) -> bool:
    return any(element.tag.startswith("xacro:") for element in robot.iter())


def has_expressions(robot: Element) -> bool:
    """Return whether a name or a number is left to xacro. A plugin's `${HOME}` does not count."""
    values = (value for path in _READ for part in robot.findall(path) for _, value in part.items())
    return any("${" in value or "$(" in value for value in values)


def expand(path: Path) -> str:
    """Return the URDF that the template gives with its default arguments."""
    folders = os.pathsep.join([os.path.dirname(sys.executable), *os.get_exec_path()])
    program = shutil.which("xacro", path=folders)
    if program is None:
        raise InputError(f"{path} is a xacro template, and xacro is not installed. {ADVICE}")
    try:
        done = subprocess.run(
            [program, str(path.absolute())],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PATIENCE,
            env={**os.environ, "PYTHONIOENCODING": "utf-8"},
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        reason = str(error)
    else:
        if done.returncode == 0:
            return done.stdout.decode(errors="replace")
        reason = printable(" ".join(done.stderr.decode(errors="replace").split())[-400:])
    raise InputError(f"xacro cannot expand {path}: {reason}. Give it its arguments. {ADVICE}")
