"""`radp export`: a policy as a C header, a ros2_control package or a URDF."""

import argparse
from pathlib import Path

from radp_ros.atomic import write_atomically
from radp_ros.cli.configuration import print_note
from radp_ros.cli.operating_points import add_policy_arguments, chosen_point
from radp_ros.cli.outputs import check_outputs
from radp_ros.errors import InputError
from radp_ros.export.c_header import c_header
from radp_ros.export.ros2_control import write_package
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.file import load_policy
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.policy import Policy
from radp_ros.policy.shaping import shaping_notes
from radp_ros.text import printable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_policy_arguments(parser)
    kind = parser.add_mutually_exclusive_group(required=True).add_argument
    kind("--c", action="store_true", help="write the controller as a C99 header")
    kind("--ros2-control", metavar="DIR", help="write a package with a ros2_control controller")
    add = parser.add_argument
    add("--out", metavar="FILE", help="the file to write; by default, standard output")
    add("--prefix", metavar="NAME", default="radp", help="what each C name starts with (radp)")
    add("--name", metavar="NAME", help="the package's name; by default its folder's")


def run(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.out], [arguments.policy])
    law = _chosen_law(load_policy(arguments.policy), arguments.place)
    if arguments.ros2_control is not None:
        _write_package(law, arguments)
    else:
        _write_header(law, arguments)
    for note in shaping_notes(law.shaping, [printable(joint.name) for joint in law.joints]):
        print_note(note)
    return 0


def _write_package(law: ArmLaw | OperatingPoint, arguments: argparse.Namespace) -> None:
    if arguments.out is not None or arguments.prefix != "radp":
        raise InputError("`--out` and `--prefix` are not for `--ros2-control`. Leave them out.")
    folder = Path(arguments.ros2_control)
    files = [str(file.relative_to(folder)) for file in write_package(law, folder, arguments.name)]
    print(f"Wrote {', '.join(files)} in {folder}. Build it with `colcon build`.")


def _write_header(law: ArmLaw | OperatingPoint, arguments: argparse.Namespace) -> None:
    if arguments.name is not None:
        raise InputError("`--name` names a package. For a header's names, use `--prefix`.")
    header = c_header(law, arguments.prefix)
    if arguments.out is None:
        print(header, end="")
    else:
        write_atomically(arguments.out, header)
        print(f"Wrote {arguments.out}.")


def _chosen_law(policy: Policy, place: int | None) -> ArmLaw | OperatingPoint:
    if policy.arm is not None:
        if place is not None:
            raise InputError("This policy is one law for a whole workspace. Leave out `--place`.")
        return policy.arm
    if place is None and len(policy.points) > 1:
        print_note(
            f"this is the last of the policy's {len(policy.points)} targets. "
            "Choose another with `--place`."
        )
    return chosen_point(policy, place)
