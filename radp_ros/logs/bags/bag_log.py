"""From a rosbag2 to samples."""

from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs import align
from radp_ros.logs.bags.bag import NUMBER, Bag, Stream, Topic, joined, open_bag
from radp_ros.logs.bags.bag_topics import COMMANDED, command_topics, contents, state_topic
from radp_ros.logs.measured import measured_joints
from radp_ros.logs.options import LogOptions, check_size
from radp_ros.logs.thinning import Thinning
from radp_ros.settings import Settings, column
from radp_ros.text import listed, quoted

_ANSWER = 50_000_000  # ns within which a state and its command are recorded.

_Timed = tuple[Samples, Array]  # With when each sample was recorded.


def read_bag(path: Path, settings: Settings, options: LogOptions) -> Samples:
    """Return the samples in a bag, or raise `InputError`; `NotLearnable` if it has no commands."""
    try:
        with open_bag(path, options.note) as bag:
            commands = command_topics(bag, settings, options)
            states = state_topic(bag, settings, options, commands)
            samples = _samples(bag, states, commands, settings, options)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    for index, joint in enumerate(settings.joints):
        measured = samples.effort is not None and np.isfinite(samples.effort[:, index]).any()
        if joint.disturbance != "none" and not measured:
            raise InputError(
                f"{path}: its states have no `effort` for {quoted(joint.name)}, which "
                f"`disturbance: {joint.disturbance}` needs. Record it, or remove `disturbance`."
            )
    return samples


def _samples(
    bag: Bag, states: Topic | None, commands: list[Topic], settings: Settings, options: LogOptions
) -> Samples:
    names = settings.names
    fields = ["position", "velocity"]
    fields += ["effort"] * any(joint.disturbance != "none" for joint in settings.joints)
    total = sum(topic.count for topic in (states, *commands) if topic)
    check_size(total, 2 + len(fields) * len(names), "messages of states and commands")
    ours = commands[0].name.endswith(COMMANDED)
    reader = _Reader(bag, total, settings, options, 2 + (2 + len(fields)) * len(names))
    if ours:
        sent = [reader.read(commands[0], names, ["effort", "position"])]
    others = [joint.name for joint in measured_joints(settings)]
    heard = reader.read(states, [*names, *others], fields) if states else None
    if commands[0].type == NUMBER:
        sent = [reader.read(t, [n], ["effort"]) for t, n in zip(commands, names, strict=True)]
    elif not ours:
        sent = [reader.read(commands[0], names, ["effort"])]
    if not all(np.isfinite(s.fields["effort"]).any(axis=0).all() for s in sent):
        raise InputError(
            f"{quoted(commands[0].name)} has no torque for {listed(names)}. {contents(bag)}"
        )
    theirs = {} if heard is None else _split_off(heard, len(names), others)
    if ours and np.isfinite(sent[0].fields["position"]).mean() > align.DENSE:
        samples, arrival = _from_commanded(sent[0], heard, options)
    elif heard is None or not np.isfinite(heard.fields["position"]).any(axis=0).all():
        raise InputError(f"it has no positions of {listed(names)}. {contents(bag)}")
    else:
        if not ours:
            topics = listed([topic.name for topic in commands])
            options.note(f"the commands on {topics} are taken as torque.")
        factors = column(settings.joints, "sign") / column(settings.joints, "scale")
        samples, arrival = _from_states(heard, sent, 1.0 if ours else factors, options)
    return replace(samples, others={name: at(arrival) for name, at in theirs.items()})


class _Reader:
    """Reads topics in turn. The first chooses the pieces of a long bag, and the rest follow it."""

    def __init__(
        self, bag: Bag, total: int, settings: Settings, options: LogOptions, width: int
    ) -> None:
        self._bag, self._total, self._progress = bag, max(total, 1), options.progress
        self._thinning = Thinning[Stream](settings.joints, width, options)
        self._joints, self._counter = len(settings.joints), count(1)
        self._edges: list[int] | None = None  # Of the spans of time that were left out.

    def read(self, topic: Topic, names: Sequence[str], fields: Sequence[str]) -> Stream:
        pieces = self._bag.pieces(topic, names, fields, self._wanted)
        return joined(self._liveliest(pieces) if self._edges is None else pieces)

    def _wanted(self, arrival: int) -> bool:
        if (done := next(self._counter)) % 4096 == 0:
            self._progress(done / self._total)
        return not self._edges or bisect(self._edges, arrival) % 2 == 0

    def _liveliest(self, pieces: Iterator[Stream]) -> list[Stream]:
        spans = []
        for piece in pieces:
            exploring = _exploring(piece)
            rows = exploring if exploring.any() else piece.stamp > 0
            time = piece.stamp[rows] if len(set(piece.stamp[rows][:100])) > 10 else piece.arrival
            positions = piece.fields["position"].T[: self._joints]
            self._thinning.add(piece, len(rows), time / 1e9, list(positions), bool(exploring.any()))
            spans += [(int(piece.arrival[0]), int(piece.arrival[-1]))] if len(rows) else []
        kept, self._edges = self._thinning.kept(), []
        starts = {int(piece.arrival[0]) for piece in kept if len(piece.arrival)}
        for first, last in spans:
            if first not in starts and last - first > 2 * _ANSWER:
                self._edges += [first + _ANSWER, last - _ANSWER]
        return kept


def _exploring(stream: Stream) -> Array:
    codes = [code for frame, code in stream.frames.items() if frame.endswith("/explore")]
    return np.isin(stream.frame, codes)


def _split_off(
    heard: Stream, driven: int, others: list[str]
) -> dict[str, Callable[[Array], Array]]:
    """Take the measured joints' columns from the states, as functions of the time of recording.

    They often come from another driver, at another rate and on another clock.
    """

    def position(values: Array) -> Callable[[Array], Array]:
        known, origin = np.isfinite(values), heard.arrival[0]
        time, values = heard.arrival[known] - origin, np.unwrap(values[known])
        return lambda arrival: np.interp(arrival - origin, time, values)

    columns = zip(others, heard.fields["position"].T[driven:], strict=True)
    found = {name: position(values) for name, values in columns if np.isfinite(values).any()}
    heard.fields.update({field: values[:, :driven] for field, values in heard.fields.items()})
    return found


def _from_commanded(sent: Stream, heard: Stream | None, options: LogOptions) -> _Timed:
    """`radp/commanded` holds the very samples that the online learner pairs."""
    exploring = _exploring(sent)
    rows = np.flatnonzero(exploring) if exploring.any() else np.arange(len(exploring))
    if len(rows) < len(exploring):
        options.note(f"using the {len(rows):,} samples of the `explore` phase.")
    clock = _clock(sent, rows, options)
    rows = _in_order(clock, rows)
    more = {}
    if heard:
        for field in set(heard.fields) - {"position"}:
            values = [_by_stamp(heard, own, sent.stamp[rows]) for own in heard.fields[field].T]
            more[field] = np.column_stack(values)
        if np.isfinite(more["velocity"]).mean() < align.DENSE:
            del more["velocity"]
    time = (clock[rows] - clock[rows[0]]) / 1e9
    position, command = sent.fields["position"][rows], sent.fields["effort"][rows]
    return Samples(time, position, command, more.get("velocity"), more.get("effort")), sent.arrival[
        rows
    ]


def _from_states(
    heard: Stream, sent: list[Stream], factors: Array | float, options: LogOptions
) -> _Timed:
    present = np.isfinite(heard.fields["position"])
    clock = _clock(heard, np.flatnonzero(present[:, 0]), options)
    own = [_in_order(clock, np.flatnonzero(joint)) for joint in present.T]
    rows = own[0]
    seconds = (clock - clock[rows[0]]) / 1e9
    signals = {
        field: np.column_stack(
            [
                align.resample(seconds[r], values[r, j], seconds[rows], angle=field == "position")
                for j, r in enumerate(own)
            ]
        )
        for field, values in heard.fields.items()
    }
    if not np.isfinite(signals["velocity"]).any():
        del signals["velocity"]
    commands = [
        _paired(stream, values, heard, rows)
        for stream in sent
        for values in stream.fields["effort"].T
    ]
    command, velocity = np.column_stack(commands) * factors, signals.get("velocity")
    samples = Samples(seconds[rows], signals["position"], command, velocity, signals.get("effort"))
    return samples, heard.arrival[rows]


def _paired(sent: Stream, values: Array, heard: Stream, rows: Array) -> Array:
    """Pair commands with states by stamp where they copy it, and else by arrival."""
    if sent.stamp.any():
        by_stamp = _by_stamp(sent, values, heard.stamp[rows])
        if np.isfinite(by_stamp).sum() > 0.5 * max(np.isfinite(values).sum(), len(rows)):
            return by_stamp
    origin = heard.arrival[0]
    return align.held_commands(
        (sent.arrival - origin) / 1e9, values, (heard.arrival[rows] - origin) / 1e9
    )


def _by_stamp(stream: Stream, values: Array, onto: Array) -> Array:
    known = np.flatnonzero(np.isfinite(values))
    known = known[np.argsort(stream.stamp[known], kind="stable")]
    return align.matched(stream.stamp[known], values[known], onto)


def _clock(stream: Stream, rows: Array, options: LogOptions) -> Array:
    if len(rows) < 2 or np.mean(np.diff(stream.stamp[rows]) != 0) > 0.1:
        return stream.stamp
    options.note("its stamps do not advance, so the times of recording are used.")
    return stream.arrival


def _in_order(clock: Array, rows: Array) -> Array:
    if clock[rows].any() and np.median(clock[rows]) > 1e15:
        rows = rows[clock[rows] > 0]  # Some drivers send a few unstamped states as they start.
    seconds = (clock[rows] - clock[rows[0]]) / 1e9
    return rows[align.in_order(seconds, lambda k: f"message {rows[k] + 1:,}")]
