"""Seeded random joints, run through the phases with only the required parameters."""

import math
import random
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks import page, workers
from benchmarks.joints.optimum import Task, cost_ratio, make_task
from benchmarks.joints.true_plant import true_ratio
from benchmarks.limits import limits_passed
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.learn import learn
from radp_ros.logs import read_log
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings
from radp_ros.settings.control import ControlSettings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.loop import run_in_process

JOINTS = 200
_EPOCH = 1.8e9


def random_joint(seed: int) -> tuple[Settings, SimSettings]:
    """Return a joint, and the configuration that an owner who knows it roughly might write."""
    draw = random.Random(f"joint {seed}")
    between = draw.uniform

    def around(low: float, high: float) -> float:
        return math.exp(between(math.log(low), math.log(high)))

    inertia, rate, lag = around(0.002, 3.0), round(around(100, 1000)), draw.randint(0, 4)
    delay = (lag + 1) / rate
    load = inertia * around(6, 60)
    target = between(-math.pi / 2, math.pi / 2)
    region = between(0.3, 1.2)
    speed = region * between(3, 6)
    kp = between(1.3, 2.0) * load + inertia * between(2, 5) ** 2
    kd = 2 * between(0.35, 0.9) * math.sqrt(kp * inertia)
    kd = min(max(kd, 2.5 * kp * delay), 0.6 * inertia / delay)
    bandwidth = min(between(5, 14), 0.22 / delay)
    effort_weight = draw.choice((1.0, 1 / load**2))
    position_weight = effort_weight * (inertia * bandwidth**2) ** 2
    joint = Joint(
        name="joint",
        target=target,
        lower=target - region * between(1.3, 3),
        upper=target + region * between(1.3, 3),
        max_velocity=speed * between(1.5, 3),
        max_effort=between(1.5, 4) * load + between(1, 2) * inertia * bandwidth**2 * region,
        region_position=region,
        region_velocity=speed,
        cost_position=position_weight,
        cost_velocity=position_weight * between(0.2, 1.5) / bandwidth**2,
        cost_effort=effort_weight,
        kp=kp,
        kd=kd,
    )
    friction = between(0, 0.1) * load
    sim = SimSettings(
        rate=rate,
        seed=seed,
        epoch=_EPOCH,
        start=(target + region * between(-0.7, 0.7),),
        inertia=inertia,
        mass=load / 9.81,
        length=1.0,
        integrator_time=0.0,
        lag=lag / rate,
        coulomb=friction / 1.2,
        stiction=friction,
        viscous=between(0, 0.5) * inertia,
        encoder_bits=draw.randint(12, 17),
        velocity="missing",
        effort="missing",
        wrap=True,
    )
    return Settings((joint,), ControlSettings(seed=seed)), sim


@dataclass(frozen=True)
class Trial:
    """A ratio is None where no policy was accepted, and infinite where it is unstable."""

    ratio: float | None
    log_ratio: float | None
    passed_limit: bool
    explored: float
    refusal: str
    on_true_plant: tuple[float, ...] | None


def trial(seed: int) -> Trial:
    settings, sim = random_joint(seed)
    outcome = run_in_process(settings, sim, run_seconds=2.0)
    task = make_task(sim, settings.joints[0])
    ratio = log_ratio = None
    if outcome.result is not None:
        ratio = cost_ratio(outcome.result.policy, task)
        # The cost ratio judges û on the nominal joint. On the rig, u_ro must have stayed in charge.
        ratio = ratio if outcome.status.phase == "run" else math.inf
    if outcome.samples is not None and (policy := _from_log(outcome.samples, settings)):
        log_ratio = cost_ratio(policy, task)
    refusal = "" if outcome.refusal is None else outcome.refusal.check
    passed = bool(limits_passed(outcome.trace, settings))
    true = outcome.result and _on_true_plant(outcome.result.policy, settings, sim, task)
    return Trial(ratio, log_ratio, passed, outcome.status.explored, refusal, true)


def _on_true_plant(
    policy: Policy, settings: Settings, sim: SimSettings, task: Task
) -> tuple[float, ...]:
    """Return the cost ratios of u_ro and of the true model's LQR, through the same filter."""
    laws = lambda x, v: float(policy.torque([x], [v])[0]), task.linear_law(*task.riccati()[1])
    smoothing = policy.point.metrics.velocity_filter
    return tuple(true_ratio(task, law, settings, sim, smoothing) for law in laws)


def _from_log(samples: Samples, settings: Settings) -> Policy | None:
    """Learn from the samples as a CSV log, with angles wrapped to between 0 and 2π."""
    table = np.column_stack([samples.time, samples.position % math.tau, samples.command])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        np.savetxt(path, table, "%.17g", ",", header="time,position,torque", comments="")
        try:
            return learn([read_log(path, settings)], settings).policy
        except NotLearnable:
            return None


def _row(law: str, ratios: list[float | None]) -> list[object]:
    learned = np.array([ratio for ratio in ratios if ratio is not None])
    metrics = (np.median(learned), np.sort(learned)[int(0.95 * len(learned))], learned.max())
    return [
        law,
        f"{len(learned)} of {len(ratios)}",
        int(np.isinf(learned).sum()),
        f"{np.mean(learned <= 1.02):.1%}",
        *map(page.ratio, metrics),
    ]


def section() -> str:
    trials = workers.each(trial, [(seed,) for seed in range(JOINTS)])
    true = [one.on_true_plant or (None, None) for one in trials]
    header = [
        "Law, and plant",
        "Learned",
        "Unstable",
        "Within 1.02",
        "Median",
        "95th percentile",
        "Worst",
    ]
    rows = [
        _row("û from the phases, nominal plant", [one.ratio for one in trials]),
        _row("û from the log, nominal plant", [one.log_ratio for one in trials]),
        _row("u_ro from the phases, true plant", [ours for ours, _ in true]),
        _row("LQR from the true model, true plant", [lqr for _, lqr in true]),
    ]
    explored = [one.explored for one in trials]
    refusals = Counter(one.refusal for one in trials if one.refusal)
    refused = ", ".join(f"{count} for `{check}`" for check, count in refusals.most_common())
    return (
        f"{page.table(header, rows)}\n\n"
        f"Joints that passed a limit: {sum(one.passed_limit for one in trials)}. Exploration took "
        f"{np.median(explored):.1f} s at the median and {max(explored):.0f} s at most. "
        f"Refusals: {refused or 'none'}."
    )
