"""A line of progress that shows on a terminal and stays out of a pipe."""

import shutil
import sys
import time

from radp_ros.text import printable

_INTERVAL = 0.1


class Progress:
    """Call it with what is going on. As a context manager it wipes its line at the end."""

    def __init__(self) -> None:
        self._on_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._width = 0
        self._due = 0.0

    def __call__(self, text: str, fraction: float | None = None) -> None:
        if not self._on_terminal or (fraction is not None and time.monotonic() < self._due):
            return
        self._due = time.monotonic() + _INTERVAL
        line = printable(text) if fraction is None else f"{min(fraction, 1):4.0%} {printable(text)}"
        self._show(line[: shutil.get_terminal_size().columns - 1])

    def say(self, line: str) -> None:
        """Write a line that stays, on a terminal or not."""
        self._wipe()
        print(line, file=sys.stderr)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *_: object) -> None:
        self._wipe()

    def _wipe(self) -> None:
        if self._width:
            self._show("")

    def _show(self, line: str) -> None:
        sys.stderr.write(f"\r{line.ljust(self._width)}\r")
        sys.stderr.flush()
        self._width = len(line)
