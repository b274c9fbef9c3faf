"""`radp export`: a policy as a C header, a ros2_control package or a URDF."""

import argparse
import sys

from radp_ros.atomic import write_atomically
from radp_ros.cli.operating_points import add_policy_arguments, chosen_point
from radp_ros.cli.outputs import check_outputs
from radp_ros.errors import InputError
from radp_ros.export.c_header import c_header
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.file import load_policy
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.policy import Policy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_policy_arguments(parser)
    kind = parser.add_mutually_exclusive_group(required=True).add_argument
    kind("--c", action="store_true", help="write the controller as a C99 header")
    add = parser.add_argument
    add("--out", metavar="FILE", help="the file to write; by default, standard output")
    add("--prefix", metavar="NAME", default="radp", help="what each C name starts with (radp)")


def run(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.out], [arguments.policy])
    law = _chosen_law(load_policy(arguments.policy), arguments.place)
    header = c_header(law, arguments.prefix)
    if arguments.out is None:
        print(header, end="")
    else:
        write_atomically(arguments.out, header)
        print(f"Wrote {arguments.out}.")
    return 0


def _chosen_law(policy: Policy, place: int | None) -> ArmLaw | OperatingPoint:
    if policy.arm is not None:
        if place is not None:
            raise InputError("This policy is one law for a whole workspace. Leave out `--place`.")
        return policy.arm
    if place is None and len(policy.points) > 1:
        _note(
            f"this is the last of the policy's {len(policy.points)} targets. "
            "Choose another with `--place`."
        )
    return chosen_point(policy, place)


def _note(text: str) -> None:
    print(f"radp: note: {text}", file=sys.stderr)
