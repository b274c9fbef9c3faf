"""radp_ros beside other methods: cost ratio against seconds of motion, computing, divergence."""

import json
import math
import time
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from benchmarks.joints import other_methods
from benchmarks.joints.optimum import cost_ratio, law_ratio, optimal_costs
from benchmarks.joints.peers_plot import draw
from benchmarks.joints.presets import CASES, SEEDS, case
from benchmarks.joints.trials import (
    BEST_PD,
    INITIAL_PD,
    LQR,
    MODEL_BASED,
    OURS,
    PAPER,
    SAC,
    Series,
    Trial,
)
from benchmarks.limits import limits_passed
from benchmarks.page import FIGURES, SAC_RECORDS, ratio, table
from benchmarks.workers import each
from radp_ros.learning.learn import learn
from radp_ros.sim.loop import run_in_process

SECONDS = {"reach": 2.0, "wide": 6.0, "reach, rig": 4.0, "wide, rig": 12.0}
"""Seconds of exploration at which the methods are compared."""
GOOD = 1.01
BOXES = {"reach": 0.02, "wide": 0.04, "reach, rig": 0.02, "wide, rig": 0.02}
"""Seconds. The paper names no window length, so each case has the best of five from 4 to 100 ms."""
_BETTER_UNFILTERED = {"reach"}
_CAPS = (1.0, 2.0, 4.0)
_MISHAPS = {"diverged": "Diverged", "refused": "Refused", "limits_passed": "Passed a limit"}
_NOT_RUN = ["not run", *[""] * 6]

Answer = TypeVar("Answer")


def from_one_exploration(name: str, seed: int, seconds: float) -> dict[str, Trial]:
    """Explore for at most `seconds`, and give the same samples to each method that uses samples."""
    tried = case(name, seed, seconds)
    outcome = run_in_process(tried.settings, tried.sim, run_seconds=0.2)
    samples, task = outcome.samples, tried.task
    passed = bool(limits_passed(outcome.trace, tried.settings))
    trial = partial(Trial, motion=outcome.status.explored, limits_passed=passed)
    if outcome.result is None:
        trials = {OURS: trial(math.inf, None, refused=True)}
    else:
        _, computing = _timed(partial(learn, [samples], tried.settings))
        trials = {OURS: trial(cost_ratio(outcome.result.policy, task), computing)}
    printed = partial(
        other_methods.as_printed, box=BOXES[name], smooth=name not in _BETTER_UNFILTERED
    )
    peers = {MODEL_BASED: other_methods.identified_optimum, LQR: other_methods.identified_lqr}
    for method, design in (*peers.items(), (PAPER, printed)):
        law, computing = _timed(partial(design, samples, task))
        trials[method] = trial(law_ratio(task, law), computing)
    return trials


def section() -> str:
    caps = {name: sorted({*_CAPS, SECONDS[name]}) for name in CASES}
    runs = [(name, seed, seconds) for name in CASES for seconds in caps[name] for seed in SEEDS]
    found: dict[str, dict[str, Series]] = {name: _fixed_gains(name) for name in CASES}
    for (name, _, seconds), trials in zip(runs, each(from_one_exploration, runs), strict=True):
        for method, trial in trials.items():
            found[name].setdefault(method, defaultdict(list))[seconds].append(trial)
    stored = json.loads(SAC_RECORDS.read_text(encoding="utf-8"))
    for record in stored["records"]:
        motion = record["motion"]
        trial = Trial(
            record["ratio"] or math.inf, record["computing"], motion, record["limits_passed"] > 0
        )
        found[record["case"]].setdefault(SAC, defaultdict(list))[motion].append(trial)
    draw(found, GOOD, FIGURES / "peers.png")
    return "\n\n".join(
        [
            "![Cost ratio against seconds of motion, for each method](benchmarks/peers.png)",
            _comparison(found),
            "Over all cases, seeds and lengths of motion:",
            _totals(found),
            f"SAC's figures are stored ones, from {stored['versions']}.",
        ]
    )


def _timed(work: Callable[[], Answer]) -> tuple[Answer, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def _fixed_gains(name: str) -> dict[str, Series]:
    task = case(name).task
    optimal_costs(task)  # The yardstick is no part of the search's time.
    initial = law_ratio(task, task.linear_law(task.joint.kp, task.joint.kd))
    gains, computing = _timed(partial(other_methods.best_pd, task))
    best = law_ratio(task, task.linear_law(*gains))
    return {INITIAL_PD: {0: [Trial(initial, None)]}, BEST_PD: {0: [Trial(best, computing)]}}


def _comparison(found: dict[str, dict[str, Series]]) -> str:
    rows = []
    for name, methods in found.items():
        for method in (OURS, MODEL_BASED, LQR, PAPER, SAC, BEST_PD, INITIAL_PD):
            series = methods.get(method)
            cells = _cells(series.get(SECONDS[name]) or series[max(series)]) if series else None
            rows.append([f"**{name}**" if method == OURS else "", method, *(cells or _NOT_RUN)])
    header = ["Case", "Method", "Motion", "Cost ratio, median", "Worst", "Computing"]
    return table([*header, *_MISHAPS.values()], rows)


def _cells(trials: list[Trial]) -> list[str]:
    summary = Trial.median(trials)
    counts = [
        f"{sum(getattr(trial, field) for trial in trials)} of {len(trials)}" for field in _MISHAPS
    ]
    computing = summary.computing
    return [
        f"{summary.motion:.3g} s" if summary.motion else "none",
        ratio(summary.ratio),
        ratio(max(trial.ratio for trial in trials)),
        ""
        if computing is None
        else f"{computing:.3f} s"
        if computing < 1
        else f"{computing:.3g} s",
        *(counts if summary.motion else [""] * 3),
    ]


def _totals(found: dict[str, dict[str, Series]]) -> str:
    rows = []
    for method in (OURS, MODEL_BASED, LQR, PAPER, SAC):
        series = [methods.get(method, {}) for methods in found.values()]
        every = [trial for lengths in series for trials in lengths.values() for trial in trials]
        rows.append([method, len(every), *(sum(getattr(t, f) for t in every) for f in _MISHAPS)])
    return table(["Method", "Attempts", *_MISHAPS.values()], rows)
