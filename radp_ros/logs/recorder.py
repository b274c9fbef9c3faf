"""Writing samples as they come, in the CSV form that `radp learn` reads back exactly."""

import csv
import io
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path

import numpy as np

from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs.tables.cells import EPOCH

_SIGNALS = {"position": "rad", "command": "Nm", "effort": "Nm", "velocity": "rad/s"}


class Recorder:
    """Appends to a recording, which may be one that an earlier process left unfinished.

    Each `append` reaches the system before it returns, so a crash loses only what was not yet
    appended. No file stays open in between.
    """

    def __init__(self, path: str | Path, names: Sequence[str]) -> None:
        self.path = Path(path)
        self._names = tuple(names)

    def append(self, samples: Samples) -> None:
        """Add rows, or raise `InputError` if the file cannot be written."""
        if not len(samples.time):
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with open(self.path, "a+b") as stream:
                header = "" if _drop_cut_line(stream) else self._header()
                stream.write((header + self._rows(samples)).encode())
        except OSError as error:
            raise InputError(f"Cannot write {self.path}: {error.strerror or error}.") from None

    def read(self) -> Samples | None:
        """Return the whole rows so far, with their own times; None if there are none to trust."""
        try:
            with open(self.path, encoding="utf-8") as stream:
                if stream.readline() != self._header():
                    return None
                rows = (line[:-1].split(",") for line in stream if line.endswith("\n"))
                values = np.fromiter((float(cell or "nan") for row in rows for cell in row), float)
            table = values.reshape(-1, 1 + len(_SIGNALS) * len(self._names))
        except (OSError, ValueError):
            return None
        signals = zip(_SIGNALS, np.split(table[:, 1:], len(_SIGNALS), axis=1), strict=True)
        return Samples(table[:, 0], **dict(signals)) if len(table) else None

    def _header(self) -> str:
        # The apostrophe keeps a spreadsheet from taking a name for a formula.
        names = ["'" + name if name[0] in "=+-@'" else name for name in self._names]
        cells = [f"{name}/{s} [{unit}]" for s, unit in _SIGNALS.items() for name in names]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerow(["time [s]", *cells])
        return text.getvalue()

    def _rows(self, samples: Samples) -> str:
        absent = np.full(samples.position.shape, np.nan)
        signals = (getattr(samples, signal) for signal in _SIGNALS)
        table = np.hstack([absent if values is None else values for values in signals])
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
