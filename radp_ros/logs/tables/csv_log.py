"""From a CSV file to samples."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs import align
from radp_ros.logs.measured import measured_joints
from radp_ros.logs.options import MAX_BYTES, LogOptions, check_size
from radp_ros.logs.tables import plausible
from radp_ros.logs.tables.columns import Column, Headings, Layout, column_number, names_a_time
from radp_ros.logs.tables.table import Table
from radp_ros.logs.tables.values import LINE, OWNER, Values, read_values
from radp_ros.settings import Settings
from radp_ros.text import open_text, quoted

_BETWEEN_RUNS = 10.0  # s: a gap that no window spans.


def read_csv(path: Path, settings: Settings, options: LogOptions) -> Samples:
    """Return the samples in a CSV file, or raise `InputError`."""
    with open_text(path, MAX_BYTES, "log") as stream:
        try:
            numbered = any(column_number(theirs) is not None for theirs in options.columns.values())
            table = Table(stream, lambda cell: names_a_time(cell, options.columns), numbered)
            if table.echo:
                options.note(
                    "it is read as the echo of a JointState topic, whose `effort` is taken as the "
                    "commanded torque. That holds for `radp/commanded`, but not for every driver."
                )
            headings = Headings(table.header, table.unit_row)
            layout = headings.layout(settings, options.columns)
            values = read_values(path, table, layout, settings, options)
            for line in table.dropped:
                options.note(f"line {line} is cut off or is not data, and was left out.")
            _check_filled(values, layout, headings)
            layout = _by_joint(values, replace(layout, time=values.time), settings)
            samples = _samples(values, layout, options)
            return plausible.checked(samples, settings, layout, options)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def _check_filled(values: Values, layout: Layout, headings: Headings) -> None:
    needed = (c for signal, each in layout.signals.items() if signal != "velocity" for c in each)
    for column in filter(None, (layout.time, *needed)):
        if np.isnan(values.columns[column.index]).all():
            raise InputError(
                f"the column {quoted(headings.cells[column.index])} has no numbers in it. "
                "Log it, or name another with `--columns`."
            )


def _by_joint(values: Values, layout: Layout, settings: Settings) -> Layout:
    """Where each row is one joint's, give each joint columns that are empty in the other rows."""
    codes = values.columns.get(OWNER)
    masks = None if codes is None else values.owners.rows_of(codes, settings.names)
    if codes is None or masks is None:
        return layout
    check_size(len(codes), 1 + len(layout.signals) * len(masks), "lines")

    def own(column: Column | None, rows: Array) -> Column | None:
        if column is None:
            return None
        index = max(values.columns) + 1
        values.columns[index] = np.where(rows, values.columns[column.index], np.nan)
        return replace(column, index=index)

    signals = {signal: list(map(own, each, masks)) for signal, each in layout.signals.items()}
    theirs = {j.name: values.owners.mask(codes, j.name) for j in measured_joints(settings)}
    others = {name: own(layout.signals["position"][0], rows) for name, rows in theirs.items()}
    return replace(layout, signals=signals, others={n: c for n, c in others.items() if c})


def _samples(values: Values, layout: Layout, options: LogOptions) -> Samples:
    lines = values.columns[LINE]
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
                f"on line {lines[states.argmin()]}."
            )
        for row in align.restarts(time):
            options.note(f"time starts again on line {lines[row]}, as in a new run.")
            time[row:] += time[row - 1] - time[row] + _BETWEEN_RUNS
    rows: Array | slice = slice(None)
    if not states.all() or not np.isfinite(time).all():
        rows = np.flatnonzero(states & np.isfinite(time))
    align.check_resolution(time[rows], position[rows])
    order = align.in_order(time[rows], lambda k: f"line {lines[rows][k]}")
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
        kept = align.in_order(seen[known], lambda k: f"line {lines[known][k]}")
        angle = signal == "position"
        return align.resample(seen[known][kept], own[known][kept], seen[rows], angle=angle)

    signals = {
        signal: np.column_stack([on_states(signal, column) for column in columns])
        for signal, columns in layout.signals.items()
        if any(c and not np.isnan(values.columns[c.index]).all() for c in columns)
    }
    others = {name: on_states("position", column) for name, column in layout.others.items()}
    return Samples(time[rows], **signals, others=others)
