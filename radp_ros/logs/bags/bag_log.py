"""From a rosbag2 to samples."""

from itertools import count
from pathlib import Path

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs import align
from radp_ros.logs.bags.bag import NUMBER, Bag, Stream, Topic, open_bag
from radp_ros.logs.bags.bag_topics import COMMANDED, command_topics, contents, state_topic
from radp_ros.logs.options import LogOptions, check_size
from radp_ros.settings import Settings, column
from radp_ros.text import listed, quoted


def read_bag(path: Path, settings: Settings, options: LogOptions) -> Samples:
    """Return the samples in a bag, or raise `InputError`; `NotLearnable` if it has no commands."""
    try:
        with open_bag(path) as bag:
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
    counter = count(1)

    def tick() -> None:
        if (done := next(counter)) % 4096 == 0:
            options.progress(done / max(total, 1))

    ours = commands[0].name.endswith(COMMANDED)
    if commands[0].type == NUMBER:
        sent = [bag.read(t, [n], ["effort"], tick) for t, n in zip(commands, names, strict=True)]
    else:
        sent = [bag.read(commands[0], names, ["effort", *["position"] * ours], tick)]
    if not all(np.isfinite(s.fields["effort"]).any(axis=0).all() for s in sent):
        raise InputError(
            f"{quoted(commands[0].name)} has no torque for {listed(names)}. {contents(bag)}"
        )
    heard = bag.read(states, names, fields, tick) if states else None
    if ours and np.isfinite(sent[0].fields["position"]).mean() > align.DENSE:
        return _from_commanded(sent[0], heard, options)
    if heard is None or not np.isfinite(heard.fields["position"]).any(axis=0).all():
        raise InputError(f"it has no positions of {listed(names)}. {contents(bag)}")
    if not ours:
        options.note(f"the commands on {listed([t.name for t in commands])} are taken as torque.")
    factors = column(settings.joints, "sign") / column(settings.joints, "scale")
    return _from_states(heard, sent, np.ones(len(names)) if ours else factors, options)


def _from_commanded(sent: Stream, heard: Stream | None, options: LogOptions) -> Samples:
    """`radp/commanded` holds the very samples that the online learner pairs."""
    exploring = np.array([frame.endswith("/explore") for frame in sent.frames])[sent.frame]
    rows = np.flatnonzero(exploring) if exploring.any() else np.arange(len(exploring))
    if len(rows) < len(exploring):
        options.note(f"using the {len(rows):,} samples of the `explore` phase.")
    clock = _clock(sent, rows, options)
    rows = _in_order(clock, rows)
    others = {}
    if heard:
        for field in set(heard.fields) - {"position"}:
            values = [_by_stamp(heard, own, sent.stamp[rows]) for own in heard.fields[field].T]
            others[field] = np.column_stack(values)
        if np.isfinite(others["velocity"]).mean() < align.DENSE:
            del others["velocity"]
    time = (clock[rows] - clock[rows[0]]) / 1e9
    return Samples(time, sent.fields["position"][rows], sent.fields["effort"][rows], **others)


def _from_states(heard: Stream, sent: list[Stream], factors: Array, options: LogOptions) -> Samples:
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
    return Samples(seconds[rows], command=np.column_stack(commands) * factors, **signals)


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
