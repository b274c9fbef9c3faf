"""Deciding which column of a CSV file holds which signal."""

import difflib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from radp_ros.errors import InputError
from radp_ros.logs.measured import measured_joints
from radp_ros.logs.tables import units
from radp_ros.settings import Joint, Settings
from radp_ros.text import listed, quoted

# Earlier spellings win: beside a `command`, a `torque` is the measured one.
_SPELLINGS = {
    "time": ("time", "timestamp", "time/stamp", "t", "stamp", "datetime", "date/time", "sec"),
    "position": ("position", "pos", "angle"),
    "velocity": ("velocity", "vel", "speed"),
    "command": (
        *("command", "cmd", "commanded/torque", "command/torque", "cmd/torque"),
        *(f"{what}/{how}" for what in ("torque", "effort", "tau") for how in ("command", "cmd")),
        *("torque", "tau"),
    ),
    "effort": ("effort",),
}
_COMMANDED = "radp/commanded/"


@dataclass(frozen=True)
class Column:
    """Where a signal is, and the factor to SI. `labelled` says whether its unit was given."""

    index: int
    factor: float = 1.0
    labelled: bool = False


@dataclass(frozen=True)
class Layout:
    """The columns in use. `signals` has one entry per joint under each signal's name.

    `stamp` is the states' own stamp where `time` is when they arrived, as in PlotJuggler's
    export. `nanoseconds` adds to the stamp if there is one, and else to the time. `owner` is
    the column that names each row's joint; the joints then share their signals' columns.
    `others` are the positions of joints that are only measured.
    """

    time: Column
    signals: dict[str, list[Column | None]]
    stamp: Column | None
    nanoseconds: Column | None
    owner: int | None = None
    others: dict[str, Column] = field(default_factory=dict)


def plain(name: str) -> str:
    """Return a name in lower case, with `/` for every kind of separator."""
    return re.sub(r"[\s/._:\[\]-]+", "/", name.casefold()).strip("/")


def names_a_time(heading: str, mapping: Mapping[str, str]) -> bool:
    """Return whether `heading` could be the time column's."""
    wanted = [plain(units.split_unit(mapping["time"])[0])] if "time" in mapping else []
    return plain(units.split_unit(heading)[0]) in (*wanted, *_SPELLINGS["time"])


def column_number(theirs: str) -> int | None:
    """Return the number, from 1, by which `--columns` names a column, as in `3` or `3[deg]`."""
    name = units.split_unit(theirs)[0]
    return int(name) if re.fullmatch("[0-9]{1,6}", name) else None


def parse_mapping(
    arguments: Sequence[str], names: Sequence[str], measured: Sequence[str] = ()
) -> dict[str, str]:
    """Read `--columns OURS=THEIRS,...` into a mapping from `time` or `<joint>/<signal>`."""
    ours = {key: key for key in ("time", *(f"{name}/position" for name in measured))}
    for name in names:
        for spelling in ("position", "velocity", "torque", "command", "effort"):
            key = f"{name}/{spelling.replace('torque', 'command')}"
            ours[f"{name}/{spelling}"] = key
            if len(names) == 1:
                ours[spelling] = key
    ours = {**{plain(spelling): key for spelling, key in ours.items()}, **ours}
    mapping: dict[str, str] = {}
    for pair in (p for text in arguments for p in re.split(r",(?=[^,]*=)", text.strip(","))):
        left, equals, right = (part.strip() for part in pair.partition("="))
        key = ours.get(left, ours.get(plain(left), ""))
        if not equals or not key:
            example = "position" if len(names) == 1 else f"{names[0]}/position"
            raise InputError(
                f"--columns cannot use {quoted(pair)}. Write OURS=THEIRS, as in "
                f"{quoted(example + '=q1')}. Ours are `time`, and `position`, `velocity`, "
                f"`torque` (or `command`) and `effort` after `<joint>/` for {listed(names)}."
            )
        if mapping.setdefault(key, right) != right:
            raise InputError(f"--columns sets {quoted(left)} twice. Remove one.")
    return mapping


def _ours(settings: Settings, joint: Joint, signal: str) -> str:
    """Return what the docs call a joint's column."""
    shown = signal.replace("command", "torque")
    return shown if len(settings.joints) == 1 else f"{joint.name}/{shown}"


class Headings:
    """A file's column headings, with the units that they or the row below them give."""

    def __init__(self, cells: Sequence[str], unit_row: Sequence[str] = ()) -> None:
        self.cells = [cell.strip().removeprefix("'") for cell in cells]
        split = [units.split_unit(cell) for cell in self.cells]
        self._spelt = [name.strip() for name, _ in split]
        self._names = [plain(name) for name, _ in split]
        self._units = [unit for _, unit in split]
        for index, unit in enumerate(unit_row[: len(cells)]):
            self._units[index] = unit.strip(" ()[]-") or self._units[index]

    def layout(self, settings: Settings, mapping: Mapping[str, str]) -> Layout:
        """Return where each signal is, or raise `InputError`."""
        owners = self._named("joint", "joint/name", "jointname") or self._named("name")
        measured = measured_joints(settings)
        if not owners or (len(settings.joints) > 1 and self._are_named(settings, mapping)):
            whole = replace(settings, joints=settings.joints + measured)
            others = {j.name: self._found(whole, j, "position", mapping) for j in measured}
            found = {name: column for name, column in others.items() if column}
            return replace(self._layout(settings, mapping), others=found)
        each = [self._layout(replace(settings, joints=(j,)), mapping) for j in settings.joints]
        signals = {signal: [one.signals[signal][0] for one in each] for signal in each[0].signals}
        return replace(each[0], signals=signals, owner=owners[0])

    def _are_named(self, settings: Settings, mapping: Mapping[str, str]) -> bool:
        """Return whether several joints have columns of their own."""
        theirs = {mapping.get(f"{name}/position") for name in settings.names}
        return len(theirs) > 1 or any(self._candidates(settings, settings.joints[0], "position"))

    def _layout(self, settings: Settings, mapping: Mapping[str, str]) -> Layout:
        if "time" in mapping:
            time = self._mapped("time", mapping["time"])
        else:
            time = self._first("time", "time", [self._named(s) for s in _SPELLINGS["time"]])
        if time is None:
            raise self._missing("time", "time")
        signals = {
            signal: [self._signal(settings, joint, signal, mapping) for joint in settings.joints]
            for signal in ("position", "velocity", "command", "effort")
        }
        used = [time.index, *(c.index for each in signals.values() for c in each if c)]
        for index in used:
            if used.count(index) > 1:
                raise InputError(
                    f"the column {quoted(self.cells[index])} would serve as two signals. "
                    "Give each its own with `--columns`."
                )
        position = signals["position"][0]
        assert position is not None
        stamp, nanoseconds = self._stamp(time, position, settings.names[0])
        return Layout(time, signals, stamp, nanoseconds)

    def _signal(
        self, settings: Settings, joint: Joint, signal: str, mapping: Mapping[str, str]
    ) -> Column | None:
        if signal == "effort" and joint.disturbance == "none":
            return None
        column, ours = self._found(settings, joint, signal, mapping), _ours(settings, joint, signal)
        if column is None and signal == "command":
            column = self._drivers_command(settings, joint, ours)
        if column is None and signal != "velocity":
            raise self._missing(signal, ours, joint)
        return column

    def _found(
        self, settings: Settings, joint: Joint, signal: str, mapping: Mapping[str, str]
    ) -> Column | None:
        if f"{joint.name}/{signal}" in mapping:
            return self._mapped(signal, mapping[f"{joint.name}/{signal}"], joint)
        groups = self._candidates(settings, joint, signal)
        return self._first(signal, _ours(settings, joint, signal), groups, joint)

    def _candidates(self, settings: Settings, joint: Joint, signal: str) -> list[list[int]]:
        """Return the columns that could be meant, in groups from the surest on."""
        name = plain(joint.name)
        groups = []
        for spelling in _SPELLINGS[signal]:
            groups += [
                [i for i, cell in enumerate(self._spelt) if cell == f"{joint.name}/{spelling}"],
                self._named(f"{name}/{spelling}", f"{spelling}/{name}"),
                self._named(spelling) if len(settings.joints) == 1 else [],
            ]
        if signal == "command":
            return [*groups, self._ending(f"{_COMMANDED}{name}/effort")]
        # After a topic, the joint's name must be whole: `left_elbow` is not `elbow`.
        endings = (f"/{joint.name}/{signal}".casefold(), f"/{signal}/{joint.name}".casefold())
        topics = [i for i, cell in enumerate(self.cells) if cell.casefold().endswith(endings)]
        states = [i for i in topics if "joint/states/" in self._names[i]]
        return [*groups, states, [i for i in topics if _COMMANDED not in self._names[i]]]

    def _drivers_command(self, settings: Settings, joint: Joint, ours: str) -> Column | None:
        """Find an exported `.../commands/data[i]`, which is in the driver's units."""
        found = self._ending(f"commands/data/{settings.joints.index(joint)}")
        if self._ending(f"commands/data/{len(settings.joints)}"):
            return None  # It commands other joints too, so ours could be anywhere in it.
        return self._first("command", ours, [found], joint)

    def _stamp(
        self, time: Column, position: Column, joint: str
    ) -> tuple[Column | None, Column | None]:
        def one(*names: str) -> Column | None:
            found = [i for i, cell in enumerate(self.cells) if plain(cell) in names]
            return Column(found[0]) if found else None

        topic = self._names[position.index].partition(f"/{plain(joint)}/")[0]
        header = f"{topic}/header/stamp"
        stamp = one(header, f"{header}/sec")
        if stamp and stamp.index != time.index:
            return stamp, one(f"{header}/nanosec")
        seconds = plain(self.cells[time.index])
        if not seconds.endswith("sec"):
            return None, None
        return None, one(seconds[:-3] + "nanosec", seconds[:-3] + "nsec")

    def _named(self, *names: str) -> list[int]:
        return [i for i, name in enumerate(self._names) if name in names]

    def _ending(self, ending: str) -> list[int]:
        return [i for i, name in enumerate(self._names) if f"/{name}".endswith(f"/{ending}")]

    def _first(
        self, signal: str, ours: str, groups: list[list[int]], joint: Joint | None = None
    ) -> Column | None:
        for group in filter(None, groups):
            if len(group) > 1:
                raise InputError(
                    f"{listed([self.cells[i] for i in group])} could each be the {signal}. "
                    f"Rename all but one, or choose with {quoted(f'--columns {ours}=NAME', 120)}."
                )
            return self._column(signal, group[0], self._units[group[0]], joint)
        return None

    def _mapped(self, signal: str, theirs: str, joint: Joint | None = None) -> Column | None:
        if not theirs:
            return None
        name, unit = units.split_unit(theirs)
        for wanted, override in ((theirs, None), (name, unit)):
            found = [i for i, cell in enumerate(self.cells) if cell == wanted]
            found = found or [i for i, c in enumerate(self.cells) if plain(c) == plain(wanted)]
            found = found or self._named(plain(wanted))
            if len(found) > 1:
                raise InputError(f"{len(found)} columns are called {quoted(wanted)}. Rename them.")
            if found:
                return self._column(signal, found[0], override or self._units[found[0]], joint)
        if (number := column_number(theirs)) is not None:
            if not 1 <= number <= len(self.cells):
                raise InputError(
                    f"it has no column {number}: they count from 1 to {len(self.cells)}."
                )
            return self._column(signal, number - 1, unit or self._units[number - 1], joint)
        nearest = difflib.get_close_matches(name, self.cells, 1, 0.0)[0]
        raise InputError(
            f"it has no column {quoted(theirs)}, which `--columns` names. The nearest is "
            f"{quoted(nearest)}, of {listed(self.cells)}."
        )

    def _column(self, signal: str, index: int, unit: str | None, joint: Joint | None) -> Column:
        if (
            unit is None
            and signal == "command"
            and re.search(r"commands/data(/\d+)?$", self._names[index])
        ):
            unit = units.DRIVER
        if unit is None:
            return Column(index)
        if joint and signal == "command" and unit.casefold() == units.DRIVER:
            return Column(index, joint.sign / joint.scale, True)
        prismatic = joint is not None and joint.kind == "prismatic"
        return Column(index, units.factor(signal, unit, self.cells[index], prismatic), True)

    def _missing(self, signal: str, ours: str, joint: Joint | None = None) -> InputError:
        why = ""
        if signal == "effort" and joint:
            why = f" `disturbance: {joint.disturbance}` needs it; `none` does not."
        elif signal == "command" and self._ending("effort"):
            why = " It must be the commanded torque, which a driver's `effort` often is not."
        return InputError(
            f"it has no column {quoted(ours)}.{why} Its columns are {listed(self.cells)}. "
            f"If one of them is it, say so with {quoted(f'--columns {ours}=NAME', 120)}."
        )
