"""What `ros2 topic echo --csv` prints for a JointState, rewritten as rows under a header.

A line has the stamp's seconds and nanoseconds, the frame, the names, and then the positions,
velocities and efforts. An empty array is one empty cell.
"""

from collections.abc import Iterable
from itertools import takewhile

from radp_ros.logs.tables.cells import is_value

_SIGNALS = ("position", "velocity", "torque")
_Message = dict[str, tuple[str, ...]]


def message_in(row: list[str]) -> _Message | None:
    """Return each joint's cells, or None if the row is no whole message."""
    if len(row) < 5 or not (row[0].isdigit() and row[1].isdigit()) or is_value(row[2]):
        return None
    names = list(takewhile(lambda cell: cell and not _is_number(cell), row[3:]))
    rest, arrays = row[3 + len(names) :], []
    for _ in _SIGNALS:
        size = len(names) if rest and rest[0] else 1
        values, rest = rest[:size], rest[size:]
        if len(values) < size or (any(values) and not all(values)):
            return None
        arrays.append(values if any(values) else [""] * len(names))
    if not names or any(rest):
        return None
    return dict(zip(names, zip(*arrays, strict=True), strict=True))


def _is_number(cell: str) -> bool:
    return is_value(cell) or cell.lower().lstrip("-") in ("nan", "inf")


class Echo:
    """The columns of the joints that `rows` name, whatever their order in each message."""

    def __init__(self, rows: Iterable[list[str]]) -> None:
        self._names = list(dict.fromkeys(name for row in rows for name in message_in(row) or ()))
        columns = [f"{name}/{signal}" for name in self._names for signal in _SIGNALS]
        self.header = ["sec", "nanosec", *columns]

    def rewritten(self, row: list[str]) -> list[str] | None:
        """Return a message's cells under `header`; none for a notice; None if it is damaged."""
        message = message_in(row)
        if message is None:
            return None if row and row[0].isdigit() else []
        absent = ("",) * len(_SIGNALS)
        return [*row[:2], *(cell for name in self._names for cell in message.get(name, absent))]
