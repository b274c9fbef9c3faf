"""Writing bags for the tests."""

import numpy as np
import pytest

rosbag2 = pytest.importorskip("rosbags.rosbag2", reason="the `bags` extra is not installed")
typesys = pytest.importorskip("rosbags.typesys")

STORE = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
EPOCH = 1_750_000_000_123_456_789


def joint_state(stamp, names, position=(), velocity=(), effort=(), frame=""):
    time = STORE.types["builtin_interfaces/msg/Time"](*divmod(int(stamp), 10**9))
    header = STORE.types["std_msgs/msg/Header"](time, frame)
    fields = (np.array(values, float) for values in (position, velocity, effort))
    return STORE.types["sensor_msgs/msg/JointState"](header, list(names), *fields)


def float_array(values):
    layout = STORE.types["std_msgs/msg/MultiArrayLayout"]([], 0)
    return STORE.types["std_msgs/msg/Float64MultiArray"](layout, np.array(values, float))


def number(value):
    return STORE.types["std_msgs/msg/Float64"](float(value))


def stamps(samples):
    return [EPOCH + round(time * 1e9) for time in samples.time]


def states(samples, names=("elbow",), topic="/joint_states"):
    rows = zip(stamps(samples), samples.position, samples.velocity, samples.effort, strict=True)
    return [(topic, stamp + 100_000, joint_state(stamp, names, *row)) for stamp, *row in rows]


def commanded(samples, names=("elbow",), topic="/radp/commanded", phase=lambda k: "explore"):
    rows = enumerate(zip(stamps(samples), samples.position, samples.command, strict=True))
    return [
        (topic, stamp + 500_000, joint_state(stamp, names, position, (), torque, f"a1/{phase(k)}"))
        for k, (stamp, position, torque) in rows
    ]


def write_bag(path, messages, storage="MCAP", compression=None):
    """`messages` are (topic, arrival in ns, message)."""
    connections = {}
    writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if compression:
        writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        for topic, arrival, message in sorted(messages, key=lambda each: each[1]):
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=STORE)
            writer.write(connections[topic], int(arrival), STORE.serialize_cdr(message, kind))
    return path
