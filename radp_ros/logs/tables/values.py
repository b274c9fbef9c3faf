"""The numbers in the columns of a CSV file that are in use."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.logs import thinning
from radp_ros.logs.options import LogOptions, check_size
from radp_ros.logs.tables import cells
from radp_ros.logs.tables.columns import Column, Layout
from radp_ros.logs.tables.long_form import Owners
from radp_ros.logs.tables.plausible import SLOWEST_STEP
from radp_ros.logs.tables.table import Block, Table
from radp_ros.settings import Settings
from radp_ros.text import quoted

LINE, OWNER = -1, -2  # Beside the file's own columns: each row's line, and its joint's code.

_Columns = dict[int, Array]


@dataclass(frozen=True)
class Values:
    """The columns by index, as they stand in the file. A time counts from its first value."""

    columns: _Columns
    time: Column
    owners: Owners

    def take(self, column: Column) -> Array:
        """Hand over a column in SI units. Its memory goes with it."""
        values = self.columns.pop(column.index)
        if column.factor in (1e-3, 1e-6, 1e-9):
            values /= round(1 / column.factor)  # So that 9 ms is the very float that 0.009 s is.
        elif column.factor != 1:
            values *= column.factor
        return values


def read_values(
    path: Path, table: Table, layout: Layout, settings: Settings, options: LogOptions
) -> Values:
    """Return the rows of the whole file or, if it is long, of its liveliest pieces."""
    parser = _Parser(table, layout)
    _count_lines(path, len(parser.indices))
    width = 1 + sum(map(bool, parser.signals))
    kept = thinning.Thinning[_Columns](settings.joints, width, options)
    time, size = None, max(os.path.getsize(path), 1)
    for piece in parser.pieces():
        time = time or _with_epoch_unit(layout.time, piece[layout.time.index], parser.origin)
        positions = [piece[c.index] * c.factor for c in layout.signals["position"] if c]
        if layout.owner is not None:
            masks = [parser.owners.mask(piece[OWNER], name) for name in settings.names]
            positions = [p[m] if m.any() else p for p, m in zip(positions, masks, strict=True)]
        kept.add(piece, len(piece[LINE]), piece[time.index] * time.factor, positions)
        options.progress(table.characters / size)
    if time is None:
        raise InputError("it has a header but no samples.")
    return Values(_joined(kept.kept()), time, parser.owners)


class _Parser:
    def __init__(self, table: Table, layout: Layout) -> None:
        self._table, self._layout = table, layout
        each = (column for signal in layout.signals.values() for column in signal if column)
        self.signals = [*each, *layout.others.values()]
        used = (layout.time, layout.stamp, layout.nanoseconds, *self.signals)
        self.indices = list(dict.fromkeys(column.index for column in used if column))
        self.owners = Owners("" if layout.owner is None else table.header[layout.owner].strip())
        self._readers: dict[int, cells.Numbers] = {}
        self._clock = cells.Times(".")

    @property
    def origin(self) -> float:
        return self._clock.origin

    def pieces(self) -> Iterator[_Columns]:
        blocks, rows = [], 0
        for block in self._table.blocks():
            check_size(block.lines[-1], len(self.indices), "lines")
            blocks.append(self._parsed(block))
            if (rows := rows + len(block.lines)) >= thinning.PIECE_ROWS:
                yield _joined(blocks)
                blocks, rows = [], 0
        if blocks:
            yield _joined(blocks)

    def _parsed(self, block: Block) -> _Columns:
        layout = self._layout
        if not self._readers:
            some = slice(None, None, len(block.lines) // 200 + 1)
            mark = cells.decimal_mark(
                [x for c in self.signals for x in block.column(c.index)[some]]
            )
            self._readers = {index: cells.Numbers(mark) for index in self.indices}
            self._readers[layout.time.index] = self._clock = cells.Times(mark)
            if layout.stamp:
                self._readers[layout.stamp.index] = cells.Times(mark)
        columns: _Columns = {LINE: np.array(block.lines, np.intc)}
        for index, reader in self._readers.items():
            column = block.column(index)
            try:
                columns[index] = reader(column)
            except cells.BadCell as bad:
                raise InputError(
                    f"line {block.lines[bad.row]}, column {quoted(self._table.header[index])}: "
                    f"{quoted(column[bad.row])} {bad}."
                ) from None
        if layout.owner is not None:
            columns[OWNER] = self.owners.codes(block.column(layout.owner))
        return columns


def _joined(parts: list[_Columns]) -> _Columns:
    """Put parts end to end, and empty them column by column to spare the memory."""
    return {key: np.concatenate([part.pop(key) for part in parts]) for key in list(parts[0])}


def _count_lines(path: Path, width: int) -> None:
    """Refuse too long a file before any of it is parsed or kept."""
    if not path.is_file():
        return
    feeds = returns = 0
    with open(path, "rb") as stream:
        while chunk := stream.read(2**20):
            codes = np.frombuffer(chunk, np.uint8)
            feeds += int(np.count_nonzero(codes == ord("\n")))
            returns += int(np.count_nonzero(codes == ord("\r")))
            check_size(max(feeds, returns), width, "lines")


def _with_epoch_unit(column: Column, time: Array, origin: float) -> Column:
    """A bare time that is a date of this era in ms, µs or ns can be nothing else."""
    for factor in () if column.labelled else (1e-3, 1e-6, 1e-9):
        if 1e9 < origin * factor < 4e9:
            steps = np.diff(np.unique(time[np.isfinite(time)][:1000]))
            if steps.size and 1e-5 < np.median(steps) * factor < SLOWEST_STEP:
                return replace(column, factor=factor, labelled=True)
    return column
