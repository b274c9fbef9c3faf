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
    """Measurements and margins in SI units, as docs/policy.md defines them under "Figures".

    An array has one value per joint. `inertia`, `damping` and `stiffness` are J × J.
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
