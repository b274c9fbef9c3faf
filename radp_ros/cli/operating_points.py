"""The arguments with which a subcommand names a policy, and one of its operating points."""

import argparse

from radp_ros.errors import InputError
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.policy import Policy


def add_policy_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("policy", metavar="POLICY", help="a policy file")
    add("--place", metavar="N", type=int, help="which operating point; by default the last")


def chosen_point(policy: Policy, number: int | None) -> OperatingPoint:
    """Return the operating point that `--place` names."""
    if number is None:
        return policy.point
    if not 1 <= number <= len(policy.points):
        raise InputError(
            f"There is no operating point {number}: the policy has {len(policy.points)}, "
            "counted from 1. `radp inspect` lists their targets."
        )
    return policy.points[number - 1]
