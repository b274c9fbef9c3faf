"""What the longest trajectory that is allowed does to the round trips of the control loop."""

import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from rclpy.serialization import serialize_message
from trajectory_msgs.msg import JointTrajectory

from benchmarks.page import table
from benchmarks.speed.messages import trajectory_message
from benchmarks.speed.stopwatch import Case, running, seven_joints
from radp_ros.nodes.trajectories.channels import JOINT_TRAJECTORY
from radp_ros.planning.request import MAX_POINTS
from radp_ros.sim.tracking import random_poses, through

EXCHANGES = 12_000
_SHORT = 100  # points
_EVERY = 4000  # exchanges between messages
_LEAD = 1.5  # s

_METHOD = f"""The driver and the Panda are as above. Another process sends a trajectory on the \
topic every {_EVERY:,} exchanges, with positions, velocities and accelerations, and the arm \
follows it. Each row has {EXCHANGES:,} exchanges."""


def section() -> str:
    header = ["Points", "Size (kB)", "Median (µs)", "99th percentile (µs)", "Longest (µs)"]
    with tempfile.TemporaryDirectory() as folder:
        case = seven_joints(Path(folder))
        rows = [row(case, points) for points in (_SHORT, MAX_POINTS)]
    return f"{_METHOD}\n\n{table([*header, 'States unanswered'], rows)}"


def row(case: Case, points: int, **options: object) -> list[object]:
    settings = case.settings
    with running(case, **options) as (graph, stopwatch):
        lower, upper = np.array([joint.workspace for joint in settings.joints]).T
        poses = np.vstack([stopwatch.plant.position, random_poses(lower, upper, 8, seed=0)])
        path = through(settings, poses, pace=0.25)
        times = np.linspace(0.0, path.end, points)
        # The first point comes late, so that the arm can get there from wherever it is.
        message = trajectory_message(settings.names, 0, times + _LEAD, *path.states(times))
        (file := graph.folder / "message").write_bytes(data := serialize_message(message))
        sender = graph.start("sender", {}, program=["-m", __name__, str(file)])
        while "ready" not in sender.output:
            for _ in range(100):
                stopwatch.exchange()
        taken, moved = [], False
        for count in range(EXCHANGES):
            if count % _EVERY == 0:
                sender.process.send_signal(signal.SIGUSR1)
            taken.append(stopwatch.exchange())
            moved |= stopwatch.moving
        if not moved:
            raise RuntimeError(f"The arm stands still.\n{graph.describe()}")
    answered = np.array(taken)[np.isfinite(taken)]
    spread = (f"{1e6 * seconds:.0f}" for seconds in np.quantile(answered, (0.5, 0.99, 1.0)))
    return [f"{points:,}", f"{len(data) / 1e3:,.0f}", *spread, EXCHANGES - len(answered)]


def _send(data: bytes) -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, asked := {signal.SIGUSR1, signal.SIGTERM})
    rclpy.init()
    publisher = rclpy.create_node("sender").create_publisher(
        JointTrajectory, JOINT_TRAJECTORY.name, 1
    )
    while not publisher.get_subscription_count():
        time.sleep(0.05)
    print("ready", flush=True)
    while signal.sigwait(asked) == signal.SIGUSR1:
        publisher.publish(data)


if __name__ == "__main__":
    _send(Path(sys.argv[1]).read_bytes())
