"""`radp init`: a configuration to start from."""

import argparse
import os

from radp_ros.atomic import write_atomically
from radp_ros.cli.configuration import print_note
from radp_ros.cli.template import described_template, template
from radp_ros.description import Description, Joint, read_description, read_joints
from radp_ros.errors import InputError
from radp_ros.settings.load import joint_names
from radp_ros.text import listed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--urdf", metavar="FILE", help="take the joints and their limits from this URDF")
    add(
        "--described",
        action="store_true",
        help="write the few lines of an arm that follows trajectories, which refer to the URDF",
    )
    add(
        "--joints",
        metavar="NAME",
        nargs="+",
        action="extend",
        help="the joints to control; by default those of the URDF that a motor drives",
    )
    add("--out", metavar="FILE", help="a new file to write; by default, standard output")


def run(arguments: argparse.Namespace) -> int:
    if arguments.out and os.path.isfile(arguments.out):
        raise InputError(f"{arguments.out} exists already. Remove it, or choose another name.")
    names = [name for word in arguments.joints or () for name in word.split(",") if name]
    if arguments.described and not arguments.urdf:
        raise InputError("`--described` needs the arm's URDF. Name it with `--urdf`.")
    if arguments.described:
        text = _described(read_description(arguments.urdf), names, arguments.out)
    elif arguments.urdf:
        text = _spelt_out(read_joints(arguments.urdf), names)
    else:
        _check(names := names or ["elbow"])
        text = template([Joint(name, "revolute", "", "") for name in names])
    if arguments.out is None:
        print(text, end="")
    else:
        write_atomically(arguments.out, text)
        print(f"Wrote {arguments.out}. Replace each value marked GUESS before you use it.")
    return 0


def _spelt_out(description: Description, names: list[str]) -> str:
    slides = [joint.name for joint in description.driven(names) if joint.kind == "prismatic"]
    rotary = [joint for joint in description.driven(names) if joint.name not in slides]
    if slides and (names or not rotary):
        raise InputError(f"A prismatic joint, as is {listed(slides)}, needs `--described`.")
    _check([joint.name for joint in rotary], description)
    if len(rotary) > 1:
        print_note("this holds poses. For an arm that follows trajectories, add `--described`.")
    return template(rotary)


def _described(description: Description, names: list[str], out: str | None) -> str:
    joints = description.driven(names)
    fingers = [joint.name for joint in joints if not names and description.is_finger(joint)]
    if 0 < len(fingers) < len(joints):
        print_note(f"taken for a gripper's, and left out: {listed(fingers)}. See `--joints`.")
        joints = tuple(joint for joint in joints if joint.name not in fingers)
    _check([joint.name for joint in joints], description)
    file = os.path.abspath(description.source)
    if out is not None:  # Standard output may end up anywhere.
        file = os.path.relpath(file, os.path.realpath(os.path.dirname(out) or "."))
    return described_template(description, joints, file)


def _check(names: list[str], description: Description | None = None) -> None:
    """Refuse names that no configuration could list, and say what is odd about their joints."""
    try:
        joint_names({"joints": names})
    except InputError as error:
        raise InputError(f"{error} Choose the joints with `--joints`.") from None
    for note in description.notes(names) if description else ():
        print_note(note)
