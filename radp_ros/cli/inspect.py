"""`radp inspect`: what an engineer asks first about a policy."""

import argparse

from radp_ros.cli import arm_summary
from radp_ros.cli.operating_points import add_policy_arguments, chosen_point
from radp_ros.cli.summary import describe
from radp_ros.errors import InputError
from radp_ros.policy.file import load_policy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_policy_arguments(parser)


def run(arguments: argparse.Namespace) -> int:
    policy = load_policy(arguments.policy)
    if policy.arm is None:
        print(describe(policy, chosen_point(policy, arguments.place)))
    elif arguments.place is not None:
        raise InputError("This policy covers a whole workspace, so leave `--place` out.")
    else:
        print(arm_summary.describe(policy.arm))
    return 0
