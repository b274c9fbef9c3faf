"""Trajectories as a planner's messages."""

from collections.abc import Sequence

import numpy as np
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from radp_ros.arrays import Array
from radp_ros.nodes.common.driver import set_stamp
from radp_ros.planning.trajectory import Trajectory

_PLANNER_STEP = 0.1  # s between MoveIt's points


def trajectory_message(
    names: Sequence[str], stamp_ns: int, times: Array, *tables: Array
) -> JointTrajectory:
    """`tables` are the positions, and optionally the velocities and the accelerations."""
    message = JointTrajectory(joint_names=list(names))
    set_stamp(message.header.stamp, stamp_ns)
    for time, *rows in zip(times.tolist(), *(part.tolist() for part in tables), strict=True):
        fields = zip(("positions", "velocities", "accelerations"), rows, strict=False)
        message.points.append(point := JointTrajectoryPoint(**dict(fields)))
        set_stamp(point.time_from_start, round(1e9 * time))
    return message


def planned(
    names: Sequence[str], path: Trajectory, stamp_ns: int = 0, points: int = 0
) -> JointTrajectory:
    """Return the whole path, by default with as many points as MoveIt would give it."""
    times = np.linspace(0.0, path.end, points or round(path.end / _PLANNER_STEP) + 1)
    return trajectory_message(names, stamp_ns, times, *path.states(times))
