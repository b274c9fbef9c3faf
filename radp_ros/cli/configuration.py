"""What the subcommands that read a configuration share."""

import argparse
import sys


def add_namespace_argument(parser: argparse.ArgumentParser) -> None:
    text = "read the configuration as nodes in this namespace would; by default the root"
    parser.add_argument("--namespace", metavar="NAME", help=text)


def print_note(text: str) -> None:
    """Tell the user of something that was assumed or left out."""
    print(f"radp: note: {text}", file=sys.stderr)
