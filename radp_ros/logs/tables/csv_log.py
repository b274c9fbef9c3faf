"""From a CSV file to samples."""

import os
from array import array
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs import align
from radp_ros.logs.options import MAX_BYTES, LogOptions, check_size
from radp_ros.logs.tables import cells, plausible
from radp_ros.logs.tables.columns import Column, Headings, Layout, names_a_time
from radp_ros.logs.tables.long_form import Owners
from radp_ros.logs.tables.table import Table
from radp_ros.settings import Settings
from radp_ros.text import open_text, quoted

_BETWEEN_RUNS = 10.0  # s: a gap that no window spans.


@dataclass(frozen=True)
class _Values:
    """The columns in use, by index, as they stand in the file; and each row's line.

    The time column counts from `origin`.
    """

    columns: dict[int, Array]
    lines: Array
    origin: float
    owners: Owners

    def take(self, column: Column) -> Array:
        """Hand over a column in SI units. Its memory goes with it."""
        values = self.columns.pop(column.index)
        if column.factor < 1 and column.factor in (1e-3, 1e-6, 1e-9):
            values /= round(1 / column.factor)  # So that 9 ms is the very float that 0.009 s is.
        elif column.factor != 1:
            values *= column.factor
        return values


def read_csv(path: Path, settings: Settings, options: LogOptions) -> Samples:
    """Return the samples in a CSV file, or raise `InputError`."""
    with open_text(path, MAX_BYTES, "log") as stream:
        try:
            table = Table(stream, lambda cell: names_a_time(cell, options.columns))
            headings = Headings(table.header, table.unit_row)
            layout = headings.layout(settings, options.columns)
            values = _read_values(path, table, layout, options)
            for line in table.dropped:
                options.note(f"line {line} is cut off or is not data, and was left out.")
            _check_filled(values, layout, headings)
            layout = _by_joint(values, _with_epoch_unit(values, layout), settings)
            samples = _samples(values, layout, options)
            return plausible.checked(samples, settings, layout, options)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _read_values(path: Path, table: Table, layout: Layout, options: LogOptions) -> _Values:
    signals = [column for each in layout.signals.values() for column in each if column]
    others = [column for column in (layout.stamp, layout.nanoseconds) if column]
    stores = {column.index: array("d") for column in (layout.time, *others, *signals)}
    _count_lines(path, len(stores))
    size = os.path.getsize(path)
    lines = array("i")
    readers: dict[int, cells.Numbers] = {}
    clock = cells.Times(".")
    owners = Owners("" if layout.owner is None else table.header[layout.owner].strip())
    for block in table.blocks():
        check_size(block.lines[-1], len(stores), "lines")
        if not readers:
            some = slice(None, None, len(block.lines) // 200 + 1)
            mark = cells.decimal_mark([x for c in signals for x in block.column(c.index)[some]])
            readers = {index: cells.Numbers(mark) for index in stores}
            readers[layout.time.index] = clock = cells.Times(mark)
            if layout.stamp:
                readers[layout.stamp.index] = cells.Times(mark)
        for index, store in stores.items():
            column = block.column(index)
            try:
                store.frombytes(readers[index](column).tobytes())
            except cells.BadCell as bad:
                raise InputError(
                    f"line {block.lines[bad.row]}, column {quoted(table.header[index])}: "
                    f"{quoted(column[bad.row])} {bad}."
                ) from None
        lines.extend(block.lines)
        if layout.owner is not None:
            owners.add(block.column(layout.owner))
        options.progress(table.characters / max(size, 1))
    if not lines:
        raise InputError("it has a header but no samples.")
    columns = {index: np.frombuffer(store) for index, store in stores.items()}
    return _Values(columns, np.frombuffer(lines, np.intc), clock.origin, owners)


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


def _check_filled(values: _Values, layout: Layout, headings: Headings) -> None:
    needed = (c for signal, each in layout.signals.items() if signal != "velocity" for c in each)
    for column in filter(None, (layout.time, *needed)):
        if np.isnan(values.columns[column.index]).all():
            raise InputError(
                f"the column {quoted(headings.cells[column.index])} has no numbers in it. "
                "Log it, or name another with `--columns`."
            )


def _with_epoch_unit(values: _Values, layout: Layout) -> Layout:
    """A bare time that is a date of this era in ms, µs or ns can be nothing else."""
    for factor in () if layout.time.labelled else (1e-3, 1e-6, 1e-9):
        if 1e9 < values.origin * factor < 4e9:
            time = values.columns[layout.time.index][:1000]
            steps = np.diff(np.unique(time[np.isfinite(time)]))
            if steps.size and 1e-5 < np.median(steps) * factor < plausible.SLOWEST_STEP:
                return replace(layout, time=Column(layout.time.index, factor, True))
    return layout


def _by_joint(values: _Values, layout: Layout, settings: Settings) -> Layout:
    """Where each row is one joint's, give each joint columns that are empty in the other rows."""
    masks = None if layout.owner is None else values.owners.rows_of(settings.names)
    if masks is None:
        return layout
    check_size(len(values.lines), 1 + len(layout.signals) * len(masks), "lines")

    def own(column: Column | None, rows: Array) -> Column | None:
        if column is None:
            return None
        index = max(values.columns) + 1
        values.columns[index] = np.where(rows, values.columns[column.index], np.nan)
        return replace(column, index=index)

    signals = {signal: list(map(own, each, masks)) for signal, each in layout.signals.items()}
    return replace(layout, signals=signals)


def _samples(values: _Values, layout: Layout, options: LogOptions) -> Samples:
    seen = time = values.take(layout.time)
    first = layout.signals["position"][0]
    assert first is not None
    position = values.columns[first.index]
    states = np.isfinite(position) & np.isfinite(seen)
    if not states.any():
        raise InputError("no row has both a time and a position.")
    fraction = values.take(layout.nanoseconds) / 1e9 if layout.nanoseconds else 0.0
    if layout.stamp:
        stamps = values.take(layout.stamp) + fraction
        if (np.diff(stamps[states]) > 0).sum() > align.DENSE * states.sum():
            time = stamps
    elif layout.nanoseconds:
        time += fraction
    if states.mean() >= align.DENSE:
        if not states.all():
            options.note(
                f"rows with no time or no position were left out: {(~states).sum():,}, the first "
                f"on line {values.lines[states.argmin()]}."
            )
        for row in align.restarts(time):
            options.note(f"time starts again on line {values.lines[row]}, as in a new run.")
            time[row:] += time[row - 1] - time[row] + _BETWEEN_RUNS
    rows: Array | slice = slice(None)
    if not states.all() or not np.isfinite(time).all():
        rows = np.flatnonzero(states & np.isfinite(time))
    align.check_resolution(time[rows], position[rows])
    order = align.in_order(time[rows], lambda k: f"line {values.lines[rows][k]}")
    if not isinstance(order, slice):
        rows = np.arange(len(time))[rows][order]
    del position

    def on_states(signal: str, column: Column | None) -> Array:
        if column is None:
            return np.full(len(time[rows]), np.nan)
        own = values.take(column)
        known = np.isfinite(own) & np.isfinite(seen)
        if known[rows].mean() >= align.DENSE:
            return own[rows]
        if signal == "command":
            return align.held_commands(seen[known], own[known], seen[rows])
        kept = align.in_order(seen[known], lambda k: f"line {values.lines[known][k]}")
        angle = signal == "position"
        return align.resample(seen[known][kept], own[known][kept], seen[rows], angle=angle)

    signals = {
        signal: np.column_stack([on_states(signal, column) for column in columns])
        for signal, columns in layout.signals.items()
        if any(c and not np.isnan(values.columns[c.index]).all() for c in columns)
    }
    return Samples(time[rows], **signals)
