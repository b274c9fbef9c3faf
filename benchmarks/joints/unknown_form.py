"""`wide` with a load that is missing from the form that a user would identify."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.joints import loads, other_methods
from benchmarks.joints.optimum import cost_ratio, law_ratio
from benchmarks.joints.presets import case
from benchmarks.joints.trials import DIVERGED, LQR, MODEL_BASED, OURS
from benchmarks.page import ratio, table
from benchmarks.workers import each
from radp_ros.sim.loop import Loop

LOADS = {
    "Stiffening spring": loads.stiffening_spring,
    "Cable": loads.cable,
    "Cogging": loads.cogging,
}
POLYNOMIAL = "The same, with a polynomial for the load"
_SEEDS = range(5)
_PEERS = {
    LQR: other_methods.identified_lqr,
    MODEL_BASED: other_methods.identified_optimum,
    POLYNOMIAL: partial(other_methods.identified_optimum, polynomial=True),
}


def measure(name: str, seed: int) -> dict[str, float]:
    """Return each method's cost ratio from the samples of one run."""
    tried, load = case("wide, rig", seed), LOADS[name]
    task, loop = replace(tried.task, load=load), Loop(tried.settings, tried.sim)
    loop.start()
    while loop.controller.phase not in ("run", "hold", "fault") and loop.time < 180:
        midway = loop.rig.position + loop.rig.velocity * loop.rig.period / 2
        loop.rig.push(-load(midway - task.joint.target))
        loop.step()
    if loop.request is None:
        raise RuntimeError(f"{name}, seed {seed}, was not explored: {loop.status}")
    [samples] = loop.learner.recordings(loop.request)
    ours = cost_ratio(loop.result.policy, task) if loop.controller.phase == "run" else math.inf
    return {OURS: ours} | {
        method: law_ratio(task, design(samples, task)) for method, design in _PEERS.items()
    }


def section() -> str:
    rows = []
    for name in LOADS:
        runs = each(measure, [(name, seed) for seed in _SEEDS])
        rows.append([name, *(_cell([run[method] for run in runs]) for method in runs[0])])
    return table(["Load", OURS, *_PEERS], rows)


def _cell(ratios: list[float]) -> str:
    failed = sum(value > DIVERGED for value in ratios)
    return f"{ratio(np.median(ratios))} ({f'{failed} failed' if failed else ratio(max(ratios))})"
