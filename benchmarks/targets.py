"""One exploration of `wide`, and then ten other targets with no more of it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.limits import limits_passed
from benchmarks.moves import move, running_policy, wait_for_rest
from benchmarks.optimum import Task, cost_ratio, make_task
from benchmarks.page import ratio, table, verdict
from benchmarks.presets import case
from benchmarks.workers import each
from radp_ros.learning.policy import Place
from radp_ros.settings.simulation import SimSettings
from radp_ros.simulation.loop import Loop

OFFSETS = (0.2, -0.4, 0.6, -0.8, 1.0, -1.0, 0.8, -0.6, 0.4, -0.2)
AIM, MOST_ERROR = 1.02, 0.002
_SETTLING, _WATCHED = 3.0, 1.0
_NEAREST_START = 0.25
"""Rad. From rest at the target itself the optimum is zero, and a ratio means nothing."""
_SEEDS = range(3)


@dataclass(frozen=True)
class Visits:
    """Per target, the policy's cost ratio and the largest error in rad once it has settled."""

    ratios: list[float]
    errors: list[float]
    explored_again: bool
    limits_passed: list[str]


def measure(name: str, seed: int, offsets: Sequence[float] = OFFSETS) -> Visits:
    tried = case(name, seed)
    loop = Loop(tried.settings, tried.sim)
    if wait_for_rest(loop) != "run":
        raise RuntimeError(f"{name} was not learned: {loop.status}")
    learned_at, ratios, errors = loop.time, [], []
    for target in tried.task.joint.target + np.array(offsets):
        move(loop, tried.settings.names, [target])
        loop.run(_SETTLING + _WATCHED)
        if policy := running_policy(loop):
            ratios.append(cost_ratio(policy, _moved(tried.task, policy.place, tried.sim)))
        else:
            ratios.append(math.inf)
        trace = loop.trace()
        watched = trace.position[trace.time > trace.time[-1] - _WATCHED]
        errors.append(float(np.abs(watched - target).max()))
    again = bool(np.any(trace.phase[trace.time > learned_at] == "explore"))
    return Visits(ratios, errors, again, limits_passed(trace, tried.settings))


def _moved(task: Task, place: Place, sim: SimSettings) -> Task:
    """Return the task for the new target, from the same true states as the first task's starts."""
    starts = np.add(task.starts, (task.joint.target - place.target[0], 0.0))
    apart = (np.abs(starts[:, 0]) >= _NEAREST_START) | (starts[:, 1] != 0)
    explored = place.region.ground.gauge(starts) <= 1
    return make_task(sim, place.joints[0], starts[apart & explored].tolist(), task.horizon)


def section() -> str:
    rows = []
    for name in ("wide", "wide, rig"):
        runs = each(measure, [(name, seed) for seed in _SEEDS])
        ratios, errors = np.ravel([v.ratios for v in runs]), np.ravel([v.errors for v in runs])
        again, passed = (
            sum(v.explored_again for v in runs),
            sum(bool(v.limits_passed) for v in runs),
        )
        met = ratios.max() <= AIM and errors.max() <= MOST_ERROR and not again and not passed
        figures = ratio(np.median(ratios)), ratio(ratios.max()), f"{1e3 * errors.max():.2f} mrad"
        found = f"{np.isfinite(ratios).sum()} of {len(ratios)}"
        rows.append([name, found, *figures, again, passed, verdict(met)])
    header = ["Case", "Targets with a policy", "Cost ratio, median", "Worst", "Largest error"]
    return table([*header, "Runs that explored again", "Runs that passed a limit", "Met"], rows)
