"""From a checked fit to an arm's feedback, through the checks on it."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.learning.arm.design import (
    cautious_design,
    cost_of,
    designs_for,
    gains_at,
    initial_gain,
    redesign_of,
    rho_of,
    sized_with_filter,
)
from radp_ros.learning.arm.gains import QuadraticCost
from radp_ros.learning.arm.poses import linearised
from radp_ros.learning.arm.stability import Link, hardest, least_margins
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.schedule import Schedule
from radp_ros.policy.arm.task import ArmTask
from radp_ros.policy.metrics import Check
from radp_ros.policy.shaping import Shaping
from radp_ros.settings import Joint, column

_POSES_PER_FEATURE = 5
_TESTED_POSES = 32
_MOST_SCHEDULE_COST = 1.25
"""Beyond this the closed form is too coarse to be trusted between the tested poses."""
_LOUDEST = 0.25
"""The most torque that noise may cause, as a share of the effort limit."""
_LEAST_GAIN_MARGIN = 1.3
"""That must be left after a refit. The design keeps at least this."""


@dataclass(frozen=True, eq=False)
class Feedback:
    """The fields of an `ArmLaw` that concern its feedback. `figures` are those of its metrics."""

    joints: tuple[Joint, ...]
    schedule: Schedule
    filtered: Schedule | None
    shaping: Shaping
    checks: tuple[Check, ...]
    figures: dict[str, Any]

    def applied_to(self, law: ArmLaw) -> ArmLaw:
        fields = {
            name: getattr(self, name) for name in ("joints", "schedule", "filtered", "shaping")
        }
        return dataclasses.replace(
            law, metrics=dataclasses.replace(law.metrics, **self.figures), **fields
        )


def feedback_for(
    passed: tuple[Check, ...],
    model: RigidBody,
    link: Link,
    noise: Array,
    joints: Sequence[Joint],
    task: ArmTask,
    optimal: bool = True,
) -> Feedback:
    """Return the checked optimum or, if not `optimal`, cautious gains; or raise `NotLearnable`."""
    checks, count = Checklist(passed), len(joints)
    space = model, task.lower, task.upper, task.payload_max
    training = linearised(*space, _POSES_PER_FEATURE * (count * (count + 1) + 4), seed=0)
    testing = linearised(*space, _TESTED_POSES, seed=1)
    joints, link = sized_with_filter(joints, training, link, noise)
    cost = cost_of(joints)
    if optimal:
        if task.purpose in ("explored", "measure"):
            link = dataclasses.replace(link, proven=initial_gain(joints))
        designs = designs_for(training, testing, joints, link)
        own = QuadraticCost(cost.state, designs[-1].effort_weights)
        _check_schedule(checks, designs[-1].over_optimum(own))
    else:
        designs = [cautious_design(testing, joints, link)]
    running = designs[-1]
    link, poses = running.link, running.checked
    gains = redesign_of(joints) * gains_at(running.schedule, poses)
    loops = [loop for pair in zip(poses, gains, strict=True) for loop in link.loops(*pair)]
    _check_noise(checks, np.max([loop.noise_torque(noise) for loop in loops], axis=0), joints)
    worst = [(poses[k], gains[k]) for k in hardest(poses, gains)]
    measured = [link.measured(*pair) for pair in worst]
    both = measured + [loop for pair in worst for loop in link.springy(*pair)[:1]]
    prices = [it.over_optimum(cost) for it in designs]
    shaping = Shaping(
        responses=tuple(response.thinned() for response in link.responses),
        notches=link.notches or (None,) * count,
        measured_to=np.min([loop.measured_to for loop in measured], axis=0),
        complete=link.proven is not None or all(loop.complete for loop in measured),
        peak_sensitivity=np.max([loop.peak_sensitivity for loop in both], axis=0),
        price=prices[-1],
        unfiltered_price=prices[0],
    )
    low, high, delay = least_margins(loops, both)
    figures = {
        "rate": 1 / link.period,
        "lag": link.lag,
        "velocity_filter": link.velocity_filter,
        "spare_inertia": link.spare,
        "effort_weights": running.effort_weights,
        "gain_margin": high,
        "gain_margin_low": low,
        "delay_margin": delay,
        "rho": rho_of(joints),
        "iterations": running.iterations,
        "kept_initial": not optimal,
    }
    filtered = running.schedule if link.notches else None
    return Feedback(joints, designs[0].schedule, filtered, shaping, checks.passed, figures)


def feedback_for_job(
    passed: tuple[Check, ...],
    model: RigidBody,
    link: Link,
    noise: Array,
    joints: Sequence[Joint],
    task: ArmTask,
    precise: bool,
) -> Feedback:
    """Return the optimum only if the inertias are `precise` and the whole response was measured."""
    cautious = feedback_for(passed, model, link, noise, joints, task, optimal=False)
    if precise and cautious.shaping.complete:
        optimum = feedback_for(passed, model, link, noise, joints, task)
        return optimum if optimum.shaping.complete else cautious
    return cautious


def check_margins(checks: Checklist, law: ArmLaw) -> None:
    """Refuse a law whose model has changed, if its gains do not keep the loop stable with room."""
    metrics = law.metrics
    link = Link(
        1 / metrics.rate,
        metrics.lag,
        metrics.velocity_filter,
        metrics.spare_inertia,
        law.shaping.responses,
    )
    poses = linearised(law.model, law.lower, law.upper, law.payload_max, _TESTED_POSES, seed=1)
    high = np.inf
    for schedule, notches in ((law.schedule, ()), (law.filtered, law.notches))[
        : 1 + bool(law.notches)
    ]:
        assert schedule is not None
        gains, own = (
            law.redesign[:, None] * gains_at(schedule, poses),
            dataclasses.replace(link, notches=notches),
        )
        for k in hardest(poses, gains):
            loop = own.measured(poses[k], gains[k])
            high = min(high, loop.margins()[1] if loop.stable() else 0.0)
    checks.at_least(
        "margin",
        "the gain margin on the new model",
        high,
        _LEAST_GAIN_MARGIN,
        "The running policy stays. Call radp/relearn for new gains.",
    )


def _check_schedule(checks: Checklist, ratio: float) -> None:
    checks.at_most(
        "schedule",
        "the cost of the scheduled gains over that of each pose's own, at worst,",
        ratio,
        _MOST_SCHEDULE_COST,
        "Raise cost.position, or make the workspace smaller.",
        retry=False,
    )


def _check_noise(checks: Checklist, torque: Array, joints: Sequence[Joint]) -> None:
    loudness = torque / column(joints, "max_effort")
    checks.at_most(
        "noise",
        f"the torque that encoder noise causes on {joints[int(loudness.argmax())].name}, as a "
        "share of its effort limit,",
        loudness.max(),
        _LOUDEST,
        "Raise cost.effort, lower cost.velocity or rho, or use a finer encoder.",
        retry=False,
    )
