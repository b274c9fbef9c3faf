"""Each arm's learned model: its exported weight, and the time to solve for it and to run it."""

import tempfile
import time
import timeit
from pathlib import Path

import numpy as np

from benchmarks import page
from benchmarks.rigid_body.exported import weight_errors
from benchmarks.tracking.arms import ROBOTS, arm_case, running
from radp_ros.export.urdf import learned_urdf
from radp_ros.learning.arm.learn import learn_arm
from radp_ros.sim.arm import Arm
from radp_ros.sim.loop import Loop
from radp_ros.sim.tracking import random_poses

_CALLS = 10


def row(name: str) -> list[str]:
    settings, sim = arm_case(name)
    loop = running(Loop(settings, sim))
    policy, request = loop.controller.policy, loop.request
    assert policy and policy.arm and request and request.arm and loop.learner
    law, task, recordings = policy.arm, request.arm, loop.learner.recordings(request)
    solving = timeit.repeat(
        lambda: learn_arm(recordings, request.joints, task),
        timer=time.process_time,
        number=1,
        repeat=3,
    )

    poses, arm = random_poses(law.lower, law.upper, 200, 3), Arm(sim, settings.names)
    q, v, a = poses[:3]
    calls = timeit.repeat(
        lambda: policy.torque(q, v, reference=(q, v, a)), number=_CALLS, repeat=500
    )

    true = np.array([arm.holding_torque(pose) for pose in poses])
    with tempfile.TemporaryDirectory() as folder:
        exported = Path(folder, "learned.urdf")
        exported.write_bytes(learned_urdf(law, Path(sim.model)))
        after = weight_errors(exported, settings.names, poses, true)
    before = weight_errors(Path(sim.model), settings.names, poses, true)[0]
    shares = law.metrics.unexplained, before, *after
    return [
        f"{name} ({len(q)})",
        *(f"{100 * share:.2g}" for share in shares),
        f"{min(solving):.2f}",
        f"{1e6 * min(calls) / _CALLS:.0f}",
    ]


def section() -> str:
    header = [
        *("Arm (joints)", "Unexplained (%)", "Weight, URDF as given (%)"),
        *("Exported, in Pinocchio (%)", "Exported, in MuJoCo (%)", "Solving (s)", "Law (µs)"),
    ]
    return page.table(header, map(row, ROBOTS))
