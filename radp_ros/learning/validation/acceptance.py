"""From a candidate to an operating point, through every remaining check."""

import numpy as np

from radp_ros.adp.robustness.redesign import tolerated_gain
from radp_ros.dynamics.sampled_loop import Loop
from radp_ros.learning.prepared_data import Counted, PreparedData
from radp_ros.learning.synthesis.candidates import Candidate, Ranked
from radp_ros.learning.synthesis.robust import Design, design, epsilon_of
from radp_ros.learning.validation.attraction import find_region
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.policy.metrics import Metrics
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.region import Region
from radp_ros.settings import column

_MOST_EXCESS = 0.25  # Of the optimal cost: gains that are about a factor of two off.
_BEFORE_LAST_RESORT = 0.02  # The same, for several joints whose model's own optimum can stand in.


def accept(data: PreparedData, rank: Ranked, excess: float, source: str) -> OperatingPoint:
    """Return the candidate, redesigned and with its region, or raise `NotLearnable`.

    `excess` is the share that noise in the data is expected to add to its cost.
    """
    candidate = rank.candidate
    first_try = len(data.joints) > 1 and candidate.counted is not Counted.MISFIT
    checks = Checklist(data.checks + candidate.checks)
    checks.at_most(
        "cost",
        "the predicted cost of û over that of the initial gains",
        rank.saving,
        1.01,
        "Keep the initial gains, or record longer and richer motion.",
    )
    checks.at_most(
        "precision",
        "the cost that the noise in the data is expected to add, as a share of the optimum,",
        excess,
        _BEFORE_LAST_RESORT if first_try else _MOST_EXCESS,
        "Record longer and richer motion.",
    )
    checks.at_most(
        "stability",
        "the worst cost of û from the data domain beyond the region, over a linear law's,",
        rank.outside,
        2.0,
        "Record richer motion, or lower learning.last_degree.",
    )
    chosen = design(data, candidate.law)
    checks.passed += chosen.checks
    region = find_region(checks, data, candidate, chosen)
    return OperatingPoint(
        joints=data.joints,
        source=source,
        centre=data.centre,
        holding_torque=data.holding_torque,
        optimal=chosen.optimal,
        robust=chosen.robust,
        region=region,
        metrics=_metrics(data, candidate, chosen, region, rank.saving),
        checks=checks.passed,
        holding_effort=data.model.linear.holding if data.lagging else None,
    )


def _metrics(
    data: PreparedData, candidate: Candidate, chosen: Design, region: Region, cost_saving: float
) -> Metrics:
    model, motion, loop = data.model.linear, data.motion, chosen.loop
    actuator = data.path if data.lagging else None
    bare = Loop.around(model, actuator, chosen.robust.slope, loop.period, loop.lag)
    bound = tolerated_gain(chosen.rho, data.input_weights)
    with_lag = bare.filtered(loop.velocity_filter).amplification(data.state_weights, bound)
    declared = np.isfinite(column(data.joints, "uncertainty_gain"))
    # The paper's condition with linear comparison functions: |Δ| ≤ γ_Δ·√Q, and V ≈ xᵀ·P·x.
    epsilon, spread = epsilon_of(data), np.sqrt(np.linalg.cond(candidate.curvature))
    needed = 2 * chosen.uncertainty_gain * np.sqrt(data.state_weights.max()) * spread
    low, high = loop.gain_margins()
    return Metrics(
        inertia=model.inertia,
        damping=model.damping,
        stiffness=model.stiffness,
        friction=np.maximum(data.model.friction, 0.0),
        residual=data.fit.residual,
        holding_error=data.fit.holding_error,
        lag=data.lag,
        rate=1 / motion.period,
        velocity_filter=loop.velocity_filter,
        gain_margin=high,
        gain_margin_low=low,
        delay_margin=loop.delay_margin(),
        rho=chosen.rho,
        uncertainty_gain=chosen.uncertainty_gain,
        tolerated_gain=bound / max(with_lag, 1.0),
        hidden_energy=declared * region.level * bound**2,
        paper_rho=needed / epsilon if epsilon else 0 * needed,
        epsilon=epsilon,
        cost_saving=cost_saving,
        seconds=len(motion.visited()) * motion.step,
        degree=candidate.degree,
        iterations=sum(iterate.discount == 0 for iterate in candidate.iterates),
        excitation=candidate.excitation,
        row_residual=candidate.iterates[-1].residual,
        rows_follow_model=candidate.counted is Counted.MISFIT,
        actuator_gain=None if actuator is None else actuator.rate * actuator.command,
        actuator_rate=None if actuator is None else actuator.rate,
    )
