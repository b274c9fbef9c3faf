"""`radp init`: a configuration to start from."""

import argparse
import os

from radp_ros.atomic import write_atomically
from radp_ros.errors import InputError
from radp_ros.settings.load import joint_names
from radp_ros.settings.template import template
from radp_ros.settings.urdf import Limits, read_limits


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--urdf", metavar="FILE", help="take the joints and their limits from this URDF")
    add(
        "--joints",
        metavar="NAME",
        nargs="+",
        action="extend",
        help="the joints to control; by default each revolute one of the URDF",
    )
    add("--out", metavar="FILE", help="a new file to write; by default, standard output")


def run(arguments: argparse.Namespace) -> int:
    if arguments.out and os.path.isfile(arguments.out):
        raise InputError(f"{arguments.out} exists already. Remove it, or choose another name.")
    names = [name for word in arguments.joints or () for name in word.split(",") if name]
    if arguments.urdf:
        joints = read_limits(arguments.urdf, names)
    else:
        joints = [Limits(name) for name in names or ["elbow"]]
    try:
        joint_names({"joints": [joint.name for joint in joints]})
    except InputError as error:
        raise InputError(f"{error} Choose the joints with `--joints`.") from None
    if arguments.out is None:
        print(template(joints), end="")
    else:
        write_atomically(arguments.out, template(joints))
        print(f"Wrote {arguments.out}. Replace each value marked GUESS before you use it.")
    return 0
