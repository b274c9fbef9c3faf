"""Starting rclpy from a command line, whichever way its parameter files were saved."""

import contextlib
import itertools
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.signals import SignalHandlerOptions

from radp_ros.errors import InputError
from radp_ros.settings.load import read_values

_FILE = "--params-file"


def start_ros(arguments: list[str]) -> tuple[Context, dict[str, Any]]:
    """Return a started context, and the values of the parameter files that ROS could not read.

    ROS refuses files that `radp learn` takes, such as UTF-16 or a list like [0, 0.5], and seldom
    says why. Our own reader then either reads them or names the fault.
    """
    with contextlib.suppress(InputError), _quiet():
        return _context(arguments), {}
    rest, values = [], {}
    words = iter(arguments)
    for word in words:
        if word == _FILE and (path := next(words, None)):
            values.update(read_values(path))
        else:
            rest.append(word)
    with _quiet():
        return _context(rest), values


def second_context(first: Context) -> Context:
    """Return a context in the same domain and enclave, with sockets and threads of its own."""
    enclave = [pair for pair in itertools.pairwise(sys.argv) if pair[0] in ("-e", "--enclave")]
    context = Context()
    arguments = ["--ros-args", *itertools.chain(*enclave)]
    context.init(arguments, initialize_logging=False, domain_id=first.get_domain_id())
    return context


def beside_parameter_file(name: Any) -> Any:
    """Return the path that a name in one of this process's parameter files stands for.

    ROS hands over the values alone. A name that is beside none of the files stays as it is.
    """
    files = [path for word, path in itertools.pairwise(sys.argv) if word == _FILE]
    paths = (Path(file).absolute().parent / os.path.expanduser(str(name)) for file in files[::-1])
    return next((str(path) for path in paths if os.path.isfile(path)), name)


def _context(arguments: list[str]) -> Context:
    context = Context()
    try:
        # rclpy's own handlers would shut the publishers down before `safe_effort` went out.
        rclpy.init(args=arguments, context=context, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS cannot start with these arguments: {error}") from None
    return context


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """Drop what rcl prints by itself; its exception says the same."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
