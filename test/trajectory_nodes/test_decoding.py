"""The decoder against rclpy's own serializer."""

import numpy as np
import pytest

pytest.importorskip("trajectory_msgs")

from builtin_interfaces.msg import Duration
from rclpy.serialization import serialize_message
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from radp_ros.nodes.trajectories.decoding import decode
from radp_ros.planning.goal import Refused
from radp_ros.planning.request import MAX_POINTS

FIELDS = ("positions", "velocities", "accelerations", "effort")


def serialized(names, points, frame=""):
    message = JointTrajectory(joint_names=names)
    message.header.frame_id, message.header.stamp.sec, message.header.stamp.nanosec = frame, 7, 5
    message.points = [
        JointTrajectoryPoint(time_from_start=Duration(sec=n, nanosec=250_000_000), **fields)
        for n, fields in enumerate(points)
    ]
    return serialize_message(message)


@pytest.mark.parametrize("seed", range(40))
def test_any_layout_gives_the_messages_numbers(seed):
    random = np.random.default_rng(seed)
    names = ["é" * random.integers(5) + str(n) for n in range(random.integers(1, 8))]
    count = random.choice([1, 2, 3, 60])
    values = random.normal(size=(4, count, len(names)))
    given = np.repeat([[True, *(random.random(3) < 0.6)]], count, axis=0)
    if seed % 3 == 0:
        given[random.integers(count), random.integers(1, 4)] ^= True
    points = [
        {field: values[k, n].tolist() for k, field in enumerate(FIELDS) if given[n, k]}
        for n in range(count)
    ]
    stamp_ns, request = decode(serialized(names, points, "x" * seed))
    assert (stamp_ns, request.names) == (7_000_000_005, names)
    assert request.times == pytest.approx(np.arange(count) + 0.25)
    for k, table in enumerate((request.positions, request.velocities, request.accelerations)):
        assert np.array_equal(table, values[k]) if given[:, k].all() else table is None
    efforts = values[3] * given[:, 3:]
    assert np.array_equal(request.efforts, efforts) if efforts.any() else request.efforts is None


GOOD = {"positions": [0.0, 1.0]}


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        ([], "no points"),
        ([GOOD] * 5 + [{"positions": [0.0]}], "Point 5 has 1 positions for 2 joints"),
        ([GOOD, {"velocities": [0.0, 1.0]}], "Point 1 has 0 positions"),
        ([{**GOOD, "effort": [0.0] * 3}], "Point 0 has 3 efforts"),
        ([GOOD, {**GOOD, "effort": [0.0] * 2}] * 40, "differ too often"),
        ([GOOD] * (MAX_POINTS + 1), "limit is 10,000"),
    ],
)
def test_a_malformed_trajectory_is_refused_with_its_cause(points, cause):
    with pytest.raises(Refused, match=cause):
        decode(serialized(["a", "b"], points))


def test_a_message_that_is_cut_short_is_refused():
    data = serialized(["a", "b"], [GOOD] * 4)
    for length in range(data.rindex((250_000_000).to_bytes(4, "little")) + 4):
        with pytest.raises(Refused):
            decode(data[:length])
