"""Checking where a subcommand will write, before it does any work."""

import os
from collections.abc import Iterable

from radp_ros.atomic import check_writable
from radp_ros.errors import InputError


def check_outputs(outputs: Iterable[str | None], inputs: Iterable[str | None]) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another."""
    taken = {os.path.realpath(path) for path in inputs if path}
    for path in outputs:
        if path is None:
            continue
        check_writable(path)
        if os.path.realpath(path) in taken:
            raise InputError(f"Writing {path} would replace a file that this command also uses.")
        taken.add(os.path.realpath(path))
