"""A serialized trajectory_msgs/JointTrajectory as arrays.

rclpy builds an object for each point, which stalls the loop for a tenth of a second on a long
message. But points with the same fields lie at even steps in the bytes, so they can be read in
place. This module does not import rclpy.
"""

import struct
from typing import NamedTuple

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning.goal import INVALID_JOINTS, Refused
from radp_ros.planning.request import FIELDS, Request, check_count

_PREFIX = 4  # bytes that name the encoding; alignment counts from their end
_MOST_NAMES = 256  # far more than a controller has joints, and still quick to read
_MOST_RUNS = 32  # of points with the same fields; each takes about 30 µs to read


class _Run(NamedTuple):
    """Consecutive points with the same fields."""

    times: Array
    tables: list[Array]


def decode(data: bytes) -> tuple[int, Request]:
    """Return the stamp in ns and the trajectory, with no `delay`, or raise `Refused`."""
    try:
        return _Reader(data).trajectory()
    except (struct.error, ValueError, TypeError):
        raise Refused("The message is not a whole trajectory_msgs/JointTrajectory.") from None


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, _PREFIX
        self._order = "<" if data[1:2] == b"\1" else ">"

    def trajectory(self) -> tuple[int, Request]:
        stamp_ns = self._number("i") * 1_000_000_000 + self._number()
        self._text()
        if (count := self._number()) > _MOST_NAMES:
            raise Refused(f"The trajectory names {count} joints.", INVALID_JOINTS)
        names = [self._text() for _ in range(count)]
        check_count(points := self._number())
        runs: list[_Run] = []
        done = 0
        while done < points:
            if len(runs) == _MOST_RUNS:
                raise Refused("The points differ too often in their fields. Give all the same.")
            runs.append(self._run(points - done))
            for kind, table in zip(FIELDS, runs[-1].tables, strict=True):
                if table.shape[1] != count and (table.shape[1] or kind == "positions"):
                    raise Refused(f"Point {done} has {table.shape[1]} {kind} for {count} joints.")
            done += len(runs[-1].times)
        times = np.concatenate([run.times for run in runs])
        tables = zip(*(run.tables for run in runs), strict=True)
        fields = {
            kind: _joined(kind, parts, count) for kind, parts in zip(FIELDS, tables, strict=True)
        }
        positions = fields.pop("positions")
        positions = np.empty((points, 0)) if positions is None else positions
        return stamp_ns, Request(names, times, positions, *fields.values())  # type: ignore[arg-type]

    def _run(self, most: int) -> _Run:
        first, layout = self._at + -self._at % 4, []
        for _ in FIELDS:
            length = self._number()
            counted = self._at - 4
            self._at += -(self._at - _PREFIX) % 8 if length else 0
            layout.append((counted, length, self._at))
            self._at += 8 * length
        timed = self._at
        step = timed + 8 - first
        # A point that ends in another alignment than it starts in is padded unlike the next.
        count = 1 if step % 8 else max(min(most, (len(self._data) - first) // step), 1)

        def column(kind: str, at: int, width: int = 1) -> Array:
            dtype = np.dtype(self._order + kind)
            return np.ndarray((count, width), dtype, self._data, at, (step, dtype.itemsize))

        same = np.all([column("u4", at)[:, 0] == length for at, length, _ in layout], axis=0)
        count = count if same.all() else int(same.argmin())
        self._at = first + count * step
        times = column("i4", timed)[:, 0] + 1e-9 * column("u4", timed + 4)[:, 0]
        return _Run(times, [column("f8", at, length) for _, length, at in layout])

    def _number(self, kind: str = "I") -> int:
        self._at += -self._at % 4 + 4
        return int(struct.unpack_from(self._order + kind, self._data, self._at - 4)[0])

    def _text(self) -> str:
        length = self._number()
        self._at += length
        return self._data[self._at - length : self._at - 1].decode("utf-8", "replace")


def _joined(kind: str, parts: tuple[Array, ...], joints: int) -> Array | None:
    """Return one field of all points. A missing effort is zero; any other field needs them all."""
    given = [bool(part.shape[1]) for part in parts]
    if not (any(given) if kind == "efforts" else all(given)):
        return None
    return np.concatenate([p if p.shape[1] else np.zeros((len(p), joints)) for p in parts])
