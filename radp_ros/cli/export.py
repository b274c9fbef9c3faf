"""`radp export`: a policy as a C header, a ros2_control package or a URDF."""

import argparse
import os
import sys
from pathlib import Path

from radp_ros.atomic import write_atomically
from radp_ros.cli.configuration import print_note
from radp_ros.cli.operating_points import add_policy_arguments, chosen_point
from radp_ros.cli.outputs import check_outputs
from radp_ros.dynamics.rigid_body.model import require_pinocchio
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
    kind("--urdf", action="store_true", help="write the URDF with the learned dynamics")
    add = parser.add_argument
    add("--out", metavar="FILE", help="the file to write; by default, standard output")
    add("--prefix", metavar="NAME", default="radp", help="what each C name starts with (radp)")
    add("--name", metavar="NAME", help="the package's name; by default its folder's")
    add("--description", metavar="FILE", help="the URDF to start from; by default the policy's")


def run(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.out], [arguments.policy])
    law = _chosen_law(load_policy(arguments.policy), arguments.place)
    if arguments.name is not None and arguments.ros2_control is None:
        raise InputError("`--name` names a package. For a header's names, use `--prefix`.")
    if arguments.urdf:
        _write_urdf(law, arguments)
        return 0
    if arguments.description is not None:
        raise InputError("`--description` is only for `--urdf`. Leave it out.")
    if arguments.ros2_control is not None:
        _write_package(law, arguments)
    else:
        _write(c_header(law, arguments.prefix).encode("ascii"), arguments.out)
    for note in shaping_notes(law.shaping, [printable(joint.name) for joint in law.joints]):
        print_note(note)
    return 0


def _write_package(law: ArmLaw | OperatingPoint, arguments: argparse.Namespace) -> None:
    if arguments.out is not None or arguments.prefix != "radp":
        raise InputError("`--out` and `--prefix` are not for `--ros2-control`. Leave them out.")
    folder = Path(arguments.ros2_control)
    files = [str(file.relative_to(folder)) for file in write_package(law, folder, arguments.name)]
    print(f"Wrote {', '.join(files)} in {folder}. Build it with `colcon build`.")


def _write_urdf(law: ArmLaw | OperatingPoint, arguments: argparse.Namespace) -> None:
    if not isinstance(law, ArmLaw):
        raise InputError(
            "This policy was learned with no description, so it has no link masses to write. "
            "Learn with `description_file` or `description_topic`."
        )
    source = arguments.description or law.description_file
    if not arguments.description and not os.path.isfile(source):
        where = f"{printable(source)}, which is not here" if source else "a topic"
        raise InputError(f"The policy's URDF came from {where}. Name it with `--description`.")
    check_outputs([arguments.out], [source])
    require_pinocchio()
    from radp_ros.export.urdf import learned_urdf

    _write(learned_urdf(law, Path(source)), arguments.out)


def _write(content: bytes, out: str | None) -> None:
    if out is None:
        sys.stdout.buffer.write(content)
        sys.stdout.flush()
    else:
        write_atomically(out, content)
        print(f"Wrote {out}.")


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
