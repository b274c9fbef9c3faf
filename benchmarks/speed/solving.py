"""The time from samples to an accepted policy, beside the time that the motion took."""

import time
from dataclasses import replace
from statistics import median

from benchmarks.arms.robots import robot_case
from benchmarks.joints.presets import CASES, case
from benchmarks.page import table, verdict
from radp_ros.learning.learn import learn
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.loop import run_in_process

RATE = 1000.0
_REPEATS = 3


def measure(settings: Settings, sim: SimSettings) -> tuple[float, float]:
    """Explore at `RATE`, and return the seconds of motion and those of solving from its samples."""
    outcome = run_in_process(settings, replace(sim, rate=RATE), run_seconds=0.0)
    if outcome.result is None:
        raise RuntimeError(f"There is no solve to time: {outcome.status}")
    times = []
    for _ in range(_REPEATS):
        began = time.process_time()
        learn([outcome.samples], settings)
        times.append(time.process_time() - began)
    return len(outcome.samples.time) / RATE, median(times)


def section() -> str:
    plants = {name: (case(name).settings, case(name).sim) for name in CASES}
    plants["Panda"] = robot_case("Panda")
    rows = []
    for name, (settings, sim) in plants.items():
        motion, solving = measure(settings, sim)
        joints = len(settings.joints)
        aim = 20 if joints == 1 else 5
        metrics = f"{motion:.1f} s", f"{solving:.2f} s", f"{motion / solving:.0f} ×", f"{aim} ×"
        rows.append([name, joints, *metrics, verdict(motion / solving >= aim)])
    return table(["Plant", "Joints", "Motion", "Solving", "Faster by", "Aim", "Met"], rows)
