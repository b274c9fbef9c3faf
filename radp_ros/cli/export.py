"""`radp export`: a policy as source code, for hard real time."""

import argparse
import sys

from radp_ros.atomic import write_atomically
from radp_ros.cli.operating_points import add_policy_arguments, chosen_point
from radp_ros.cli.outputs import check_outputs
from radp_ros.export.c_header import c_header
from radp_ros.policy.file import load_policy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_policy_arguments(parser)
    add = parser.add_argument
    add("--c", action="store_true", required=True, help="write a self-contained C99 header")
    add("--out", metavar="FILE", help="the file to write; by default, standard output")
    add("--prefix", metavar="NAME", default="radp", help="what each C name starts with (radp)")


def run(arguments: argparse.Namespace) -> int:
    check_outputs([arguments.out], [arguments.policy])
    policy = load_policy(arguments.policy)
    header = c_header(chosen_point(policy, arguments.place), arguments.prefix)
    if arguments.place is None and len(policy.points) > 1:
        print(
            f"radp: note: this is the last of the policy's {len(policy.points)} targets. "
            "Choose another with `--place`.",
            file=sys.stderr,
        )
    if arguments.out is None:
        print(header, end="")
    else:
        write_atomically(arguments.out, header)
        print(f"Wrote {arguments.out}.")
    return 0
