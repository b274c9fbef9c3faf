"""Reading topics of a rosbag2 into arrays, through the rosbags library."""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.logs import thinning
from radp_ros.logs.bags.storage import as_input_error, connections_of, open_readers
from radp_ros.text import printable, quoted

JOINT_STATE = "sensor_msgs/msg/JointState"
ARRAY = "std_msgs/msg/Float64MultiArray"
NUMBER = "std_msgs/msg/Float64"


@dataclass(frozen=True)
class Topic:
    """A recorded topic and its number of messages."""

    name: str
    type: str
    count: int


@dataclass(frozen=True)
class Stream:
    """One topic's messages. Times are in ns, and each field has a column per joint.

    `frames` numbers each `frame_id`, and `frame` has each message's number.
    """

    arrival: Array
    stamp: Array
    fields: dict[str, Array]
    frame: Array
    frames: dict[str, int]


class Bag:
    """An open bag. `note` hears of arrays that are shorter than their message's `name`."""

    def __init__(self, readers: Sequence[Any], typestore: Any, note: Callable[[str], None]) -> None:
        self._readers = [(reader, connections_of(reader)) for reader in readers]
        self._deserialize = typestore.deserialize_cdr
        self._note = note
        counts: dict[tuple[str, str], int] = {}
        for connection in (each for _, connections in self._readers for each in connections):
            key = (connection.topic, connection.msgtype)
            counts[key] = counts.get(key, 0) + connection.msgcount
        self.topics = [Topic(*key, count) for key, count in counts.items()]

    def messages(
        self, topic: Topic, wanted: Callable[[int], bool] = lambda _: True
    ) -> Iterator[tuple[int, Any]]:
        """Yield when each message of a topic was recorded, and the message, if `wanted` then."""
        with as_input_error():
            for reader, connections in self._readers:
                own = [c for c in connections if (c.topic, c.msgtype) == (topic.name, topic.type)]
                for _, arrival, data in reader.messages(own) if own else ():
                    if wanted(arrival):
                        yield arrival, self._deserialize(data, topic.type)

    def pieces(
        self,
        topic: Topic,
        names: Sequence[str],
        fields: Sequence[str],
        wanted: Callable[[int], bool],
    ) -> Iterator[Stream]:
        """Yield `fields` of the joints `names`, in at least one piece.

        A message with no names fills `effort`.
        """
        messages, short = self.messages(topic, wanted), Counter[str]()
        frames: dict[str, int] = {}
        first = next(messages, None)
        while True:
            some = chain([first] if first else [], islice(messages, thinning.PIECE_ROWS - 1))
            yield _collected(topic, some, names, fields, frames, short)
            if (first := next(messages, None)) is None:
                break
        for field, count in short.items():
            self._note(
                f"in {count:,} messages on {quoted(topic.name)}, `{field}` is shorter than `name`. "
                "Its values are taken for the first joints, and the others count as missing."
            )


def _collected(
    topic: Topic,
    messages: Iterable[tuple[int, Any]],
    names: Sequence[str],
    fields: Sequence[str],
    frames: dict[str, int],
    short: Counter[str],
) -> Stream:
    arrivals, stamps, frame = array("q"), array("q"), array("i")
    stores = {field: array("d") for field in fields}
    heard: list[str] | None = None
    slots: list[int] = []
    for arrival, message in messages:
        if topic.type != JOINT_STATE:
            arrivals.append(arrival)
            stamps.append(0)
            stores["effort"].extend(_unnamed(topic, message, len(names)))
            continue
        if message.name != heard:
            heard = message.name
            slots = [message.name.index(name) if name in heard else -1 for name in names]
        if max(slots) < 0:
            continue
        header = message.header
        arrivals.append(arrival)
        stamps.append(header.stamp.sec * 10**9 + header.stamp.nanosec)
        frame.append(frames.setdefault(header.frame_id, len(frames)))
        for field, store in stores.items():
            values = getattr(message, field).tolist()
            if 0 < len(values) < len(message.name):
                short[field] += 1
            store.extend([values[i] if 0 <= i < len(values) else math.nan for i in slots])
    tables = {field: np.asarray(store).reshape(-1, len(names)) for field, store in stores.items()}
    return Stream(np.asarray(arrivals), np.asarray(stamps), tables, np.asarray(frame), frames)


def joined(pieces: Iterable[Stream]) -> Stream:
    """Put pieces of one topic end to end. It takes their fields from them, to spare the memory."""
    parts = list(pieces)
    keys = list(parts[0].fields)
    return Stream(
        np.concatenate([part.arrival for part in parts]),
        np.concatenate([part.stamp for part in parts]),
        {key: np.concatenate([part.fields.pop(key) for part in parts]) for key in keys},
        np.concatenate([part.frame for part in parts]),
        parts[0].frames,
    )


def _unnamed(topic: Topic, message: Any, count: int) -> list[float]:
    values = [message.data] if topic.type == NUMBER else message.data.tolist()
    if len(values) != count:
        raise InputError(
            f"{printable(topic.name)} carries {len(values)} values with no names, but `joints` "
            f"lists {count}. List the joints that it commands, in its order."
        )
    return values


@contextmanager
def open_bag(path: Path, note: Callable[[str], None]) -> Iterator[Bag]:
    """Open a bag's folder, its metadata.yaml or one of its files."""
    with ExitStack() as stack:
        readers = open_readers(path, stack, note)
        from rosbags.typesys import Stores, get_typestore

        # The three messages that we read are the same in every ROS 2 release.
        yield Bag(readers, get_typestore(Stores.ROS2_HUMBLE), note)
