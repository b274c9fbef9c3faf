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
        window: The σ of the Gaussian through which the fit saw motion and torque.
        unexplained: RMS error of the predicted torque on held-out motion, over the RMS torque.
        unexplained_by_urdf: The same for the URDF's own model.
        residual: That RMS error on each joint.
        uncertainty: The RMS error of the torque over the workspace that the fit expects of itself.
        excited: For each joint, whether it moved (down, up) enough to be learned; (J, 2), 0 or 1.
        spare_inertia: The part of each rotor's inertia that the data leave in doubt. The margins
            hold with it and without.
        effort_weights: The r that û is optimal for: `cost.effort`, or more where margins need it.
        gain_margin, gain_margin_low: The factors on u_ro between which the loop is stable at
            every pose that was tried.
        delay_margin: The further lag that u_ro tolerates at all of them.
        rho: The redesign's ρ.
        iterations: The most steps that policy iteration took at any pose.
        from_job: Whether the motion was the arm's own job, to which a refit may add.
        kept_initial: Whether the feedback keeps the initial gains' bandwidth, for want of data.
    """

    seconds: float
    rate: float
    lag: float
    velocity_filter: float
    window: float
    unexplained: float
    unexplained_by_urdf: float
    residual: Array
    uncertainty: Array
    excited: Array
    spare_inertia: Array
    effort_weights: Array
    gain_margin: float
    gain_margin_low: float
    delay_margin: float
    rho: Array
    iterations: int
    from_job: bool = False
    kept_initial: bool = False
