"""From a candidate to a place in the policy, through every remaining check."""

import numpy as np

from radp_ros.adp.robustness.redesign import tolerated_gain
from radp_ros.dynamics.loop import Loop
from radp_ros.learning.evidence import Counted, Evidence
from radp_ros.learning.synthesis.candidates import Candidate, Ranked
from radp_ros.learning.synthesis.robust import Design, design, epsilon_of
from radp_ros.learning.validation.attraction import find_region
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.policy.figures import Figures
from radp_ros.policy.policy import Place
from radp_ros.policy.region import Region
from radp_ros.settings import column

_MOST_EXCESS = 0.25
_BEFORE_LAST_RESORT = 0.02


def accept(evidence: Evidence, rank: Ranked, excess: float, source: str) -> Place:
    """Return the candidate, redesigned and with its region, or raise `NotLearnable`.

    `excess` is the share that noise in the data is expected to add to its cost.
    """
    candidate, cost_saving = rank.candidate, rank.saving
    first_try = len(evidence.joints) > 1 and candidate.counted is not Counted.MISFIT
    checks = Checklist(evidence.checks + candidate.checks)
    checks.at_most(
        "cost",
        "the predicted cost of û over that of the initial gains",
        cost_saving,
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
        "the worst cost of û from explored ground beyond the region, over a linear law's,",
        rank.outside,
        2.0,
        "Record richer motion, or lower learning.last_degree.",
    )
    chosen = design(evidence, candidate.law)
    checks.passed += chosen.checks
    region = find_region(checks, evidence, candidate, chosen)
    return Place(
        joints=evidence.joints,
        source=source,
        centre=evidence.centre,
        holding_torque=evidence.holding_torque,
        optimal=chosen.optimal,
        robust=chosen.robust,
        region=region,
        figures=_figures(evidence, candidate, chosen, region, cost_saving),
        checks=checks.passed,
        holding_effort=evidence.balance.holding if evidence.lagging else None,
    )


def _figures(
    evidence: Evidence, candidate: Candidate, chosen: Design, region: Region, cost_saving: float
) -> Figures:
    balance, motion, loop = evidence.balance, evidence.motion, chosen.loop
    actuator = evidence.path if evidence.lagging else None
    bare = Loop.around(balance, actuator, chosen.robust.slope, loop.period, loop.lag)
    bound = tolerated_gain(chosen.rho, evidence.input_weights)
    with_lag = bare.filtered(loop.velocity_filter).amplification(evidence.state_weights, bound)
    declared = np.isfinite(column(evidence.joints, "uncertainty_gain"))
    # The paper's condition with linear comparison functions: |Δ| ≤ γ_Δ·√Q, and V ≈ xᵀ·P·x.
    epsilon, spread = epsilon_of(evidence), np.sqrt(np.linalg.cond(candidate.curvature))
    needed = 2 * chosen.uncertainty_gain * np.sqrt(evidence.state_weights.max()) * spread
    low, high = loop.gain_margins()
    return Figures(
        inertia=balance.inertia,
        damping=balance.damping,
        stiffness=balance.stiffness,
        friction=np.maximum(balance.friction, 0.0),
        residual=evidence.fit.residual,
        holding_error=evidence.fit.holding_error,
        lag=evidence.lag,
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
        rows_follow_balance=candidate.counted is Counted.MISFIT,
        actuator_gain=None if actuator is None else actuator.rate * actuator.command,
        actuator_rate=None if actuator is None else actuator.rate,
    )
