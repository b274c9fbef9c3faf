"""`radp inspect`: what an engineer asks first about a policy."""

import argparse

from radp_ros.commands.summary import describe
from radp_ros.learning.policy_file import load_policy


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("policy", metavar="POLICY", help="a policy file")


def run(arguments: argparse.Namespace) -> int:
    print(describe(load_policy(arguments.policy)))
    return 0
