"""One exploration of `wide`, and then ten other targets with no more of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.joints.moves import move, running_policy, wait_for_rest
from benchmarks.joints.optimum import Task, cost_ratio, make_task
from benchmarks.joints.presets import case
from benchmarks.limits import limits_passed
from benchmarks.page import ratio, table
from benchmarks.workers import each
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.loop import Loop

OFFSETS = (0.2, -0.4, 0.6, -0.8, 1.0, -1.0, 0.8, -0.6, 0.4, -0.2)
SMALL_ERROR = 0.002
_STAY, _WATCHED = 10.0, 1.0
_NEAREST_START = 0.25
"""Rad. From rest at the target itself the optimum is zero, and a ratio means nothing."""
_SEEDS = range(3)


@dataclass(frozen=True)
class Visits:
    """Per target, the cost ratio, the last error in rad, and the seconds until it stayed small."""

    ratios: list[float]
    errors: list[float]
    settling: list[float]
    explored_again: bool
    limits_passed: list[str]


def measure(name: str, seed: int, offsets: Sequence[float] = OFFSETS) -> Visits:
    tried = case(name, seed)
    loop = Loop(tried.settings, tried.sim)
    if wait_for_rest(loop) != "run":
        raise RuntimeError(f"{name} was not learned: {loop.status}")
    learned_at, ratios, errors, settling = loop.time, [], [], []
    for target in tried.task.joint.target + np.array(offsets):
        sent = loop.time
        move(loop, tried.settings.names, [target])
        loop.run(_STAY)
        if policy := running_policy(loop):
            ratios.append(cost_ratio(policy, _moved(tried.task, policy.point, tried.sim)))
        else:
            ratios.append(math.inf)
        trace = loop.trace()
        error = np.abs(trace.position[:, 0] - target)
        errors.append(float(error[trace.time > loop.time - _WATCHED].max()))
        settling.append(float(trace.time[error > SMALL_ERROR][-1] - sent))
    again = bool(np.any(trace.phase[trace.time > learned_at] == "explore"))
    return Visits(ratios, errors, settling, again, limits_passed(trace, tried.settings))


def _moved(task: Task, point: OperatingPoint, sim: SimSettings) -> Task:
    """Return the task for the new target, from the same true states as the first task's starts."""
    starts = np.add(task.starts, (task.joint.target - point.target[0], 0.0))
    apart = (np.abs(starts[:, 0]) >= _NEAREST_START) | (starts[:, 1] != 0)
    explored = point.region.domain.gauge(starts) <= 1
    return make_task(sim, point.joints[0], starts[apart & explored].tolist(), task.horizon)


def section() -> str:
    rows = []
    for name in ("wide", "wide, rig"):
        runs = each(measure, [(name, seed) for seed in _SEEDS])
        ratios, errors = np.ravel([v.ratios for v in runs]), np.ravel([v.errors for v in runs])
        again, passed = (
            sum(v.explored_again for v in runs),
            sum(bool(v.limits_passed) for v in runs),
        )
        metrics = ratio(np.median(ratios)), ratio(ratios.max()), f"{1e3 * errors.max():.2f} mrad"
        settling = np.ravel([v.settling for v in runs])
        times = f"{np.median(settling):.1f} s, at most {settling.max():.1f} s"
        found = f"{np.isfinite(ratios).sum()} of {len(ratios)}"
        rows.append([name, found, *metrics, times, again, passed])
    header = ["Case", "Targets with a policy", "Cost ratio, median", "Worst", "Largest error"]
    header += ["Within 2 mrad after", "Runs that explored again", "Runs that passed a limit"]
    return table(header, rows)
