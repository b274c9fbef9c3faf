"""Writing samples as they come, in the CSV form that `radp learn` reads back exactly."""

import csv
import io
from collections.abc import Collection, Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np

from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs.tables.cells import EPOCH

_SIGNALS = {
    "position": ("rad", "m"),
    "command": ("Nm", "N"),
    "effort": ("Nm", "N"),
    "velocity": ("rad/s", "m/s"),
}
_TIME, _OTHER = "time [s]", "/position"


class Recorder:
    """Appends to a recording, which may be one that an earlier process left unfinished.

    Each `append` reaches the system before it returns, so a crash loses only what was not yet
    appended. No file stays open in between. The first `append` settles which of `Samples.others`
    have columns.
    """

    def __init__(
        self, path: str | Path, names: Sequence[str], prismatic: Collection[str] = ()
    ) -> None:
        self.path = Path(path)
        self._columns = [
            f"{_as_text(name)}/{signal} [{units[name in prismatic]}]"
            for signal, units in _SIGNALS.items()
            for name in names
        ]

    def append(self, samples: Samples) -> None:
        """Add rows, or raise `InputError` if the file cannot be written."""
        if not len(samples.time):
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with open(self.path, "a+b") as stream:
                if not _drop_cut_line(stream):
                    stream.write(self._header(list(samples.others)).encode())
                stream.seek(0)
                others = self._others_in(stream.readline().decode(errors="replace"))
                stream.write(_rows(samples, others or []).encode())
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror or error}.") from None

    def read(self) -> Samples | None:
        """Return the whole rows so far, with their own times; None if there are none to trust."""
        try:
            with open(self.path, encoding="utf-8") as stream:
                if (others := self._others_in(stream.readline())) is None:
                    return None
                rows = (line[:-1].split(",") for line in stream if line.endswith("\n"))
                values = np.fromiter((float(cell or "nan") for row in rows for cell in row), float)
            table = values.reshape(-1, 1 + len(self._columns) + len(others))
        except (OSError, ValueError):
            return None
        time, own, theirs = np.split(table, [1, 1 + len(self._columns)], axis=1)
        signals = dict(zip(_SIGNALS, np.split(own, len(_SIGNALS), axis=1), strict=True))
        measured = dict(zip(others, theirs.T, strict=True))
        return Samples(time[:, 0], **signals, others=measured) if len(table) else None

    def _header(self, others: Sequence[str]) -> str:
        cells = [_TIME, *self._columns, *(_as_text(name) + _OTHER for name in others)]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(cells)
        return text.getvalue()

    def _others_in(self, header: str) -> list[str] | None:
        """Return the measured joints that a header names, or None if it is not for our joints."""
        try:
            cells = next(csv.reader([header]), [])[1 + len(self._columns) :]
        except csv.Error:
            return None
        others = [cell.removeprefix("'").removesuffix(_OTHER) for cell in cells]
        return others if header == self._header(others) else None


def _as_text(name: str) -> str:
    """Keep a spreadsheet from taking a name for a formula."""
    return "'" + name if name.startswith(tuple("=+-@'")) else name


def _rows(samples: Samples, others: Sequence[str]) -> str:
    absent = np.full(samples.position.shape, np.nan)
    signals = (getattr(samples, signal) for signal in _SIGNALS)
    theirs = (samples.others.get(name, absent[:, 0]) for name in others)
    table = np.column_stack([*(absent if own is None else own for own in signals), *theirs])
    return "".join(
        f"{_exact(time)},{','.join(map(repr, row)).replace('nan', '')}\n"
        for time, row in zip(samples.time.tolist(), table.tolist(), strict=True)
    )


def _exact(time: float) -> str:
    """The reader counts epoch times from the first in decimal, so these need all their digits."""
    return repr(time) if abs(time) < EPOCH else f"{Decimal(time):f}"


def _drop_cut_line(stream: io.BufferedRandom) -> int:
    """Cut the file back to its last line end, and return its new size."""
    size = end = stream.seek(0, io.SEEK_END)
    while end:
        start = stream.seek(max(0, end - 4096))
        kept = stream.read(end - start).rfind(b"\n") + 1
        end = start + kept
        if kept:
            break
    if end < size:
        stream.truncate(end)
    return end
