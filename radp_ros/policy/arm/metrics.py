"""What an engineer asks about an arm's policy."""

from dataclasses import dataclass

from radp_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class ArmMetrics:
    """Measurements and margins, in SI units. An array has one value per joint.

    Attributes:
        seconds: The motion that the model was fitted to.
        rate: Samples per second.
        lag: From a state's stamp to its command's effect, beyond the hold of one period.
        velocity_filter: Time constant of the low-pass on differenced positions that the margins
            assume.
        unexplained: RMS error of the predicted torque on held-out motion, over the RMS torque.
        unexplained_by_urdf: The same for the URDF's own model.
        residual: That RMS error on each joint.
        worst_residual: The largest error on each joint while it moves, over all the motion.
        uncertainty: The RMS error of the torque over the workspace that the fit expects of itself.
        excited: For each joint, whether it moved (down, up) enough to be learned; (J, 2), 0 or 1.
        effort_weights: The r that û is optimal for: `cost.effort`, or more where margins need it.
        cost_price: The cost of the gains that run over the optimum of the configured cost, at the
            worst pose that was tried.
        cost_saving: Their mean cost over that of the initial gains; None if those do not hold.
        gain_margin, gain_margin_low: The factors on u_ro between which the loop is stable at
            every pose that was tried.
        delay_margin: The further lag that u_ro tolerates at all of them.
        peak_sensitivity: The largest sensitivity of each joint's loop, with the others closed.
        measured_to: The frequency, in Hz, up to which the margins rest on a measured response.
        rho: The redesign's ρ.
        iterations: The most steps that policy iteration took at any pose.
        kept_initial: Whether the feedback is the initial gains, and only the feed-forward learned.
    """

    seconds: float
    rate: float
    lag: float
    velocity_filter: float
    unexplained: float
    unexplained_by_urdf: float
    residual: Array
    worst_residual: Array
    uncertainty: Array
    excited: Array
    effort_weights: Array
    cost_price: float
    cost_saving: float | None
    gain_margin: float
    gain_margin_low: float
    delay_margin: float
    peak_sensitivity: Array
    measured_to: Array
    rho: Array
    iterations: int
    kept_initial: bool = False
