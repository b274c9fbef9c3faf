"""From a checked fit to an arm's law, through the checks on its feedback."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.dynamics.rigid_body.fit import ArmFit
from radp_ros.learning.arm.design import (
    cost_of,
    design,
    gains_at,
    redesign_of,
    rho_of,
    sized_with_filter,
)
from radp_ros.learning.arm.fit_checks import FitQuality
from radp_ros.learning.arm.gains import QuadraticCost, iterate
from radp_ros.learning.arm.poses import linearised
from radp_ros.learning.arm.stability import Link, least_margins
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.metrics import ArmMetrics
from radp_ros.policy.arm.task import ArmTask
from radp_ros.settings import Joint, column

_POSES_PER_FEATURE = 5
_TESTED_POSES = 32
_MOST_SCHEDULE_COST = 1.25
"""Beyond this the closed form is too coarse to be trusted between the tested poses."""
_LOUDEST = 0.25
"""The most torque that noise may cause, as a share of the effort limit."""


def accept(
    checks: Checklist,
    fit: ArmFit,
    quality: FitQuality,
    stretches: Sequence[Samples],
    joints: Sequence[Joint],
    task: ArmTask,
    source: str,
) -> ArmLaw:
    """Return the law that is designed on the fit, or raise `NotLearnable`."""
    count, motion = len(joints), fit.motion
    space = fit.model, task.lower, task.upper, task.payload_max
    training = linearised(*space, _POSES_PER_FEATURE * (count * (count + 1) + 4), seed=0)
    testing = linearised(*space, _TESTED_POSES, seed=1)
    link = Link(motion.period, max(fit.lag, 0.0), 0.0, quality.spare_inertia)
    joints, link = sized_with_filter(joints, training, link, motion.noise)
    chosen = design(training, testing, joints, link)
    cost, gains = cost_of(joints), gains_at(chosen.schedule, chosen.checked)
    own = QuadraticCost(cost.state, chosen.effort_weights)
    checks.at_most(
        "schedule",
        "the cost of the scheduled gains over that of each pose's own, at worst,",
        _over_optimum(own, chosen.checked, gains),
        _MOST_SCHEDULE_COST,
        "Raise cost.position, or make the workspace smaller.",
        retry=False,
    )
    pairs = zip(chosen.checked, redesign_of(joints) * gains, strict=True)
    loops = [loop for pair in pairs for loop in link.loops(*pair)]
    loudness = np.max([loop.noise_torque(motion.noise) for loop in loops], axis=0)
    loudness /= column(joints, "max_effort")
    checks.at_most(
        "noise",
        f"the torque that encoder noise causes on {joints[loudness.argmax()].name}, as a share "
        "of its effort limit,",
        loudness.max(),
        _LOUDEST,
        "Raise cost.effort, lower cost.velocity or rho, or use a finer encoder.",
        retry=False,
    )
    low, high, delay = least_margins(loops)
    metrics = ArmMetrics(
        seconds=motion.seconds,
        rate=1 / motion.period,
        lag=link.lag,
        velocity_filter=link.velocity_filter,
        unexplained=quality.unexplained,
        unexplained_by_urdf=quality.unexplained_by_urdf,
        residual=quality.residual,
        worst_residual=quality.worst_residual,
        uncertainty=quality.uncertainty,
        excited=quality.excited,
        effort_weights=chosen.effort_weights,
        cost_price=_over_optimum(cost, chosen.checked, gains),
        cost_saving=None,
        gain_margin=high,
        gain_margin_low=low,
        delay_margin=delay,
        peak_sensitivity=np.zeros(count),
        measured_to=np.zeros(count),
        rho=rho_of(joints),
        iterations=chosen.iterations,
    )
    bounds = task.lower, task.upper, task.payload_max
    return ArmLaw(
        tuple(joints), source, fit.model, *bounds, chosen.schedule, metrics, checks.passed
    )


def _over_optimum(cost: QuadraticCost, models: Sequence[LinearModel], gains: Array) -> float:
    pairs = zip(models, gains, strict=True)
    return max(cost.of(it, gain) / cost.of(it, iterate(it, cost)[-1]) for it, gain in pairs)
