"""The `radp` command. It imports a subcommand only when that is the one asked for."""

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from radp_ros.errors import InputError, NotLearnable

_COMMANDS = {
    "demo": ("demo.command", "Learn on a simulated arm, and write its policy and report."),
    "init": ("init", "Write a commented configuration, with limits from a URDF."),
    "learn": ("learn", "Learn a policy from CSV logs or ROS 2 bags."),
    "inspect": ("inspect", "Print a policy's gains, margins, region and checks."),
    "export": ("export", "Write a policy as a C99 header."),
}
_EXIT_CODES = (
    "Exit status: 0 on success, 2 for input that cannot be read, 3 for data that cannot support "
    "a safe policy."
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}. See `{self.prog} --help`.\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        from xml.etree import ElementTree

        from radp_ros.resources import shared_file

        print("radp_ros", ElementTree.parse(shared_file("package.xml")).findtext("version"))
        parser.exit()


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand, and return its exit status."""
    _prepare_process()
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        parser = build_parser(words[:1])
        if not words:
            parser.print_help(sys.stderr)
            return 2
        arguments = parser.parse_args(words)
        status = arguments.run(arguments)
        sys.stdout.flush()
        return status
    except InputError as error:
        return _fail(2, f"error: {error}")
    except NotLearnable as error:
        return _fail(3, f"refused: {error}")
    except MemoryError:
        return _fail(2, "error: the input does not fit in memory. Use a shorter log.")
    except KeyboardInterrupt:
        return _fail(130, "interrupted.")
    except BrokenPipeError:  # As after `| head`. Python would complain again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def build_parser(load: Sequence[str] = tuple(_COMMANDS)) -> argparse.ArgumentParser:
    """Return the parser, with the options of the subcommands in `load`."""
    parser = _Parser(
        prog="radp",
        description="Learn a robust, near-optimal controller for torque-controlled joints.",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="print the version and exit")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, (module_name, summary) in _COMMANDS.items():
        # An abbreviation that works today would be broken by tomorrow's option.
        command = commands.add_parser(
            name, help=summary, description=summary, epilog=_EXIT_CODES, allow_abbrev=False
        )
        if name in load:
            module = importlib.import_module(f"radp_ros.cli.{module_name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _prepare_process() -> None:
    # Our matrices are small, so more BLAS threads only wait for each other.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _fail(status: int, message: str) -> int:
    print(f"radp: {message}", file=sys.stderr)
    return status
