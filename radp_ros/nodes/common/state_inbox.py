"""JointState messages as plain readings, without building a message object for each.

Building one takes longer than the control law. But a driver's messages differ only in their
numbers, so once rclpy has decoded one, the numbers of the next can be picked out of its bytes.
"""

import struct
from collections import deque
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import QoSProfile
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from radp_ros.control.estimation.states import Reading
from radp_ros.nodes.common.driver import nanoseconds
from radp_ros.nodes.common.inbox import Inbox

_LITTLE_ENDIAN_CDR = b"\0\1"
_LAYOUTS_KEPT = 8  # One for each publisher on the topic; more are merely read slowly.


class Framed(NamedTuple):
    """A reading, and the `frame_id` of its header."""

    reading: Reading
    frame: str


class _Layout:
    """Where the numbers lie in every message with the same texts and lengths as `message`."""

    def __init__(self, message: Any) -> None:
        self._frame, self._names = message.header.frame_id, list(message.name)
        # Two formats over the same bytes: one skips the numbers, the other all else.
        self._fixed_format, self._numbers_format = "<2s10x", "<4xiI"
        self._expected: tuple[bytes | int, ...] = (_LITTLE_ENDIAN_CDR,)
        self._offset = 8  # Alignment counts from the end of the four bytes that name the encoding.
        self._add_text(self._frame)
        self._add_count(len(self._names))
        for name in self._names:
            self._add_text(name)
        self._slices, start = [], 2
        for values in (message.position, message.velocity, message.effort):
            self._add_count(len(values))
            if values:
                self._align(8)
                self._add(f"{8 * len(values)}x", f"{len(values)}d", 8 * len(values))
            self._slices.append(slice(start, start := start + len(values)))
        self._fixed = struct.Struct(self._fixed_format)
        self._numbers = struct.Struct(self._numbers_format)

    def read(self, data: bytes) -> Framed | None:
        """Return the message in `data`, or None if it is laid out in any other way."""
        if len(data) < self._fixed.size or self._fixed.unpack_from(data) != self._expected:
            return None
        numbers, (position, velocity, effort) = self._numbers.unpack_from(data), self._slices
        stamp_ns = numbers[0] * 1_000_000_000 + numbers[1]
        return Framed(
            Reading(stamp_ns, self._names, numbers[position], numbers[velocity], numbers[effort]),
            self._frame,
        )

    def _add(self, fixed: str, numbers: str, size: int) -> None:
        self._fixed_format += fixed
        self._numbers_format += numbers
        self._offset += size

    def _align(self, size: int) -> None:
        padding = -self._offset % size
        self._add(f"{padding}x", f"{padding}x", padding)

    def _add_count(self, count: int) -> None:
        self._align(4)
        self._add("I", "4x", 4)
        self._expected += (count,)

    def _add_text(self, text: str) -> None:
        encoded = text.encode() + b"\0"
        self._add_count(len(encoded))
        self._add(f"{len(encoded)}s", f"{len(encoded)}x", len(encoded))
        self._expected += (encoded,)


class StateDecoder:
    """Whatever fits no known layout goes through rclpy."""

    def __init__(self) -> None:
        self._layouts: deque[_Layout] = deque(maxlen=_LAYOUTS_KEPT)

    def __call__(self, data: bytes) -> Framed:
        for layout in self._layouts:
            if framed := layout.read(data):
                return framed
        state = deserialize_message(data, JointState)
        if (layout := _Layout(state)).read(data):
            self._layouts.appendleft(layout)
        stamp_ns = nanoseconds(state.header.stamp)
        numbers = map(tuple, (state.position, state.velocity, state.effort))
        return Framed(Reading(stamp_ns, list(state.name), *numbers), state.header.frame_id)


class StateInbox(Inbox):
    """An inbox of JointState that gives `Framed` readings."""

    def __init__(self, node: Node, topic: str, qos: QoSProfile) -> None:
        super().__init__(node, JointState, topic, qos)
        self._decode = StateDecoder()

    def take(self) -> Framed | None:
        taken = self.handle.take_message(JointState, True)
        return None if taken is None else self._decode(taken[0])
