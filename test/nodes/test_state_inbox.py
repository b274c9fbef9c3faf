"""Our shortcut through a JointState's bytes, against rclpy's own encoding."""

from unittest import mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import serialize_message
from sensor_msgs.msg import JointState

from radp_ros.nodes.common import state_inbox

TEXTS = st.text("ab/é関", max_size=5)
SHAPES = st.tuples(TEXTS, st.lists(TEXTS, max_size=3), st.tuples(*[st.integers(0, 3)] * 3))


@given(st.lists(SHAPES, min_size=1, max_size=4), st.data())
def test_any_mix_of_messages_is_read_exactly_and_each_shape_is_decoded_once(shapes, data):
    decode, slow = state_inbox.StateDecoder(), state_inbox.deserialize_message
    with mock.patch.object(state_inbox, "deserialize_message", wraps=slow) as counted:
        for frame, names, lengths in shapes * 3:
            numbers = [data.draw(st.lists(st.floats(), min_size=n, max_size=n)) for n in lengths]
            stamp_ns = data.draw(st.integers(-(10**18), 2 * 10**18))
            message = JointState(name=names)
            for field, values in zip(("position", "velocity", "effort"), numbers, strict=True):
                getattr(message, field).extend(values)
            message.header.frame_id = frame
            message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp_ns, 10**9)
            reading, read_frame = decode(serialize_message(message))
            assert (reading.stamp_ns, reading.names, read_frame) == (stamp_ns, names, frame)
            np.testing.assert_equal([list(values) for values in reading[2:]], numbers)
    assert counted.call_count == len({repr(shape) for shape in shapes})
