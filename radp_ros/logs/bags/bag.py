"""Reading topics of a rosbag2 into arrays, through the rosbags library."""

import math
from array import array
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.text import printable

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

    `frames[frame[k]]` is the `frame_id` of message k.
    """

    arrival: Array
    stamp: Array
    fields: dict[str, Array]
    frame: Array
    frames: list[str]


class Bag:
    """An open bag: one reader, or one per file where the folder has no metadata."""

    def __init__(self, readers: Sequence[Any], typestore: Any) -> None:
        self._readers = readers
        self._deserialize = typestore.deserialize_cdr
        counts: dict[tuple[str, str], int] = {}
        for connection in (each for reader in readers for each in reader.connections):
            key = (connection.topic, connection.msgtype)
            counts[key] = counts.get(key, 0) + connection.msgcount
        self.topics = [Topic(*key, count) for key, count in counts.items()]

    def messages(self, topic: Topic) -> Iterator[tuple[int, Any]]:
        """Yield when each message of a topic was recorded, and the message."""
        with _as_input_error():
            for reader in self._readers:
                wanted = [
                    connection
                    for connection in reader.connections
                    if (connection.topic, connection.msgtype) == (topic.name, topic.type)
                ]
                for _, arrival, data in reader.messages(wanted) if wanted else ():
                    yield arrival, self._deserialize(data, topic.type)

    def read(
        self, topic: Topic, names: Sequence[str], fields: Sequence[str], tick: Callable[[], None]
    ) -> Stream:
        """Collect `fields` of the joints `names`. A message with no names fills `effort`."""
        arrivals, stamps, frame = array("q"), array("q"), array("i")
        stores = {field: array("d") for field in fields}
        frames: dict[str, int] = {}
        heard: list[str] | None = None
        points: list[int] = []
        for arrival, message in self.messages(topic):
            tick()
            if topic.type != JOINT_STATE:
                arrivals.append(arrival)
                stores["effort"].extend(_unnamed(topic, message, len(names)))
                continue
            if message.name != heard:
                heard = message.name
                points = [message.name.index(name) if name in heard else -1 for name in names]
            if max(points) < 0:
                continue
            header = message.header
            arrivals.append(arrival)
            stamps.append(header.stamp.sec * 10**9 + header.stamp.nanosec)
            frame.append(frames.setdefault(header.frame_id, len(frames)))
            for field, store in stores.items():
                values = getattr(message, field).tolist()
                store.extend([values[i] if 0 <= i < len(values) else math.nan for i in points])
        return Stream(
            np.asarray(arrivals),
            np.asarray(stamps) if stamps else np.zeros(len(arrivals), np.int64),
            {field: np.asarray(store).reshape(-1, len(names)) for field, store in stores.items()},
            np.asarray(frame),
            list(frames),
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
def open_bag(path: Path) -> Iterator[Bag]:
    """Open a bag's folder, its metadata.yaml or one of its files."""
    sources = _sources(path)
    try:
        from rosbags.rosbag2 import Reader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(
            "reading a bag needs the rosbags library. Install it with `pip install rosbags`."
        ) from None
    with ExitStack() as stack:
        with _as_input_error():
            readers = [stack.enter_context(Reader(source)) for source in sources]
        # The three messages that we read are the same in every ROS 2 release.
        yield Bag(readers, get_typestore(Stores.ROS2_HUMBLE))


def _sources(path: Path) -> list[Path]:
    folder = path.parent if path.name == "metadata.yaml" else path
    if not folder.is_dir() or (folder / "metadata.yaml").exists():
        return [folder]
    files = [*folder.glob("*.mcap"), *folder.glob("*.db3")]
    if len({file.stem.rstrip("0123456789") for file in files}) != 1:
        raise InputError(
            "it is a folder, but not one bag's: that has a metadata.yaml, or the .mcap or .db3 "
            "files of one recording. Name the log itself."
        )
    return sorted(files, key=lambda file: (len(file.name), file.name))


@contextmanager
def _as_input_error() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Damage shows as any error of the storage or the decompressor.
        raise InputError(
            f"it cannot be read as a ROS 2 bag ({printable(str(error)[:300]).rstrip('.')}). If the "
            "recorder was killed, try `mcap recover` or `ros2 bag reindex`. If the bag is "
            "compressed, name its folder."
        ) from None
