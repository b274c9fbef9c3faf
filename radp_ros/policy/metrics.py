"""What an engineer asks about a policy. All of it rests on the data, and none of it is a proof."""

from dataclasses import dataclass

from radp_ros.arrays import Array


@dataclass(frozen=True)
class Check:
    """A check that was passed: `value` was "at least" or "at most" (`sense`) `limit`."""

    name: str
    value: float
    limit: float
    sense: str
    description: str


@dataclass(frozen=True, eq=False)
class Metrics:
    """Measurements and margins, in SI units. An array has one value per joint, or J × J.

    Attributes:
        inertia, damping, stiffness: The balance at the target, M·ẍ + D·ẋ + K·x = u.
        friction: Coulomb friction.
        residual: RMS of the torque that the balance leaves unexplained, over one window.
        holding_error: Standard error of the holding torque.
        lag: From a state's stamp to its command's effect, beyond the hold of one period.
        rate: Samples per second.
        velocity_filter: Time constant of the low-pass on differenced positions that the margins
            assume.
        gain_margin, gain_margin_low: The factors on u_ro between which the loop is stable.
        delay_margin: The further lag that u_ro tolerates.
        rho: The redesign's ρ at the target.
        uncertainty_gain: The gain γ_Δ of the hidden dynamics, declared or estimated; else 0.
        tolerated_gain: The largest γ_Δ that u_ro tolerates, with the lag counted.
        hidden_energy: The hidden state's part of the region: the ∫Δ² dt that it may be able to
            release, with the joint starting at the target. 0 unless γ_Δ is declared.
        paper_rho: The ρ that the paper's small-gain condition would need for this γ_Δ.
        epsilon: The ε of the paper's condition Q > ε²|x|²; 0 if there is none.
        cost_saving: û's predicted cost over that of the initial gains.
        seconds: The motion that the rows came from.
        degree: The degree of V.
        iterations: The undiscounted iterations.
        excitation: The least eigenvalue of the scaled ΘᵀΘ / l.
        row_residual: The rows' relative misfit in the last iteration.
        rows_follow_balance: Whether the balance's misfit had to be counted into Δ, so that the
            rows are no check on the balance.
        actuator_gain, actuator_rate: k and a of a lagging actuator's ż = −a·z + k·u.
    """

    inertia: Array
    damping: Array
    stiffness: Array
    friction: Array
    residual: Array
    holding_error: Array
    lag: float
    rate: float
    velocity_filter: float
    gain_margin: float
    gain_margin_low: float
    delay_margin: float
    rho: Array
    uncertainty_gain: Array
    tolerated_gain: Array
    hidden_energy: Array
    paper_rho: Array
    epsilon: float
    cost_saving: float
    seconds: float
    degree: int
    iterations: int
    excitation: float
    row_residual: float
    actuator_gain: Array | None = None
    actuator_rate: Array | None = None
    rows_follow_model: bool = False
