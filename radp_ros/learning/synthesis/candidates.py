"""The outer loop: grow the basis while the residual is high, and rank what comes of it."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from radp_ros.adp.core import least_squares
from radp_ros.adp.core.basis import PolynomialBasis, curvature_at_origin
from radp_ros.adp.core.growth import grow
from radp_ros.adp.core.iteration import Iterate, iterate
from radp_ros.adp.core.rows import Rows, integrate_rows
from radp_ros.adp.core.windows import midpoints
from radp_ros.adp.solution import quadratic_part
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable
from radp_ros.learning.prepared_data import Counted, PreparedData
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.learning.validation.prediction import nominal_costs, outer_starts, trial_starts
from radp_ros.policy.law import Law
from radp_ros.policy.metrics import Check
from radp_ros.settings.learning import LearningSettings

_MOST_RISE = 0.003  # Of V. Clean samples leave less than this.
_SAME_LAW = 0.02  # Of the torque. Its square, 0.04 %, is what it changes in the cost.
_STALLED = 0.7  # A residual that two more degrees cannot bring below this share of itself is noise.
_WORTHWHILE = 5e-4  # The share by which each further degree must lower the predicted cost.


@dataclass(frozen=True, eq=False)
class Candidate:
    """The converged iteration on one basis.

    `rise` is the largest share by which the last V lies above the first. No exact V ever rises.
    """

    value_basis: PolynomialBasis
    law: Law
    iterates: tuple[Iterate, ...]
    excitation: float
    counted: Counted
    checks: tuple[Check, ...]
    rise: float

    @property
    def degree(self) -> int:
        return self.value_basis.degree

    def value(self, states: Array) -> Array:
        return self.value_basis(states) @ self.iterates[-1].value_weights

    @cached_property
    def curvature(self) -> Array:
        """The matrix P for which V ≈ xᵀ·P·x near the target."""
        return quadratic_part(self.value, self.value_basis.scale)


def least_excitation(joints: int) -> float:
    """Several joints need little more than full rank: `precision` judges all of a linear law."""
    return 1e-9 if joints == 1 else 1e-13


def linear_law(data: PreparedData, basis: PolynomialBasis, slope: Array) -> Law:
    return Law(basis, basis.slope_at_origin() * basis.scale**2 @ slope.T, data.domain)


def solve(data: PreparedData, degree: int, counted: Counted) -> Candidate:
    """Iterate with a V of this degree and a u of one less, or raise `NotLearnable`."""
    value_basis = PolynomialBasis.of_degrees(data.domain.scale, 2, degree)
    policy_basis = PolynomialBasis.of_degrees(data.domain.scale, 1, degree - 1)
    rows = _rows(data, counted, value_basis, policy_basis)
    cost = data.state_weights, data.input_weights
    initial, checks = linear_law(data, policy_basis, -data.initial_gain).weights, Checklist()
    theta = rows.equations(initial, *cost)[0]
    # With hardly more rows than weights, the rows fit any noise.
    excitation = least_squares.excitation(theta) * (len(theta) >= 1.5 * theta.shape[1])
    checks.at_least(
        "excitation",
        "the least eigenvalue of the scaled ΘᵀΘ/l",
        excitation,
        least_excitation(len(data.joints)),
        "Explore longer, with more frequencies, and with an independent signal on each joint.",
    )
    iterates = iterate(rows, *cost, initial)
    law = Law(policy_basis, iterates[-1].policy_weights, data.domain)
    rise = _rise(data, value_basis, iterates)
    return Candidate(value_basis, law, iterates, excitation, counted, checks.passed, rise)


def _rows(
    data: PreparedData, counted: Counted, value: PolynomialBasis, policy: PolynomialBasis
) -> Rows:
    windows, inputs = data.windows, data.inputs(counted)
    if counted is not Counted.MISFIT:
        return integrate_rows(windows, data.motion.states, inputs, value, policy)
    # V changes exactly as the model says. A row sums the costs of all joints, so even the error of
    # integrating a shoulder's motion would drown a wrist's whole cost.
    states, (drift, push) = midpoints(data.motion.states), data.model.linear.state_space()
    change, features = (states @ drift.T + inputs @ push.T) * data.motion.step, policy(states)
    quadratic_change = value(states + change / 2) - value(states - change / 2)
    return Rows(
        value_increment=windows.integral(quadratic_change / data.motion.step),
        value_integral=windows.integral(value(states)),
        policy_input=windows.products(features, inputs),
        policy_policy=windows.products(features, features),
        cost_terms=windows.integral(np.square(states)),
        curvature=curvature_at_origin(value, value.scale),
    )


def _rise(data: PreparedData, basis: PolynomialBasis, iterates: tuple[Iterate, ...]) -> float:
    if basis.degree == 2 or iterates[0].discount:
        return 0.0
    side = np.linspace(-1, 1, 20)
    states = np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2) * data.region
    features = basis(states[data.domain.gauge(states) <= 1])
    first, last = (features @ iterates[k].value_weights for k in (0, -1))
    return float(np.max((last - first) / np.abs(last), initial=0.0))


def candidates_of(
    data: PreparedData, settings: LearningSettings
) -> tuple[dict[int, Candidate], dict[int, NotLearnable]]:
    """Solve on ever larger bases, until the residual is small or stalls, or the rows give out."""
    first = settings.first_degree
    degrees = range(first, max(settings.last_degree, first) + 1) if len(data.joints) == 1 else [2]
    residuals: dict[int, float] = {}

    def enough(degree: int, solved: dict[int, Candidate], refused: dict[int, NotLearnable]) -> bool:
        if degree in refused:  # A basis too small for V need not converge: no reason to stop.
            return refused[degree].check == "excitation"
        if degree == 2 and data.fit.remainder.any():  # Its residual leaves those terms out.
            return False
        now, starts = solved[degree], trial_starts(data)
        residuals[degree] = residual = now.iterates[-1].residual
        # Two degrees back, since a symmetric joint gains nothing from an odd one.
        stalled = residual > _STALLED * residuals.get(degree - 2, np.inf)
        settled = residual <= settings.residual
        if degree % 2 == 0 and degree - 1 in solved:
            change = np.linalg.norm(solved[degree - 1].law(starts) - now.law(starts))
            settled |= bool(change < _SAME_LAW * np.linalg.norm(now.law(starts)))
        return stalled or (settled and now.rise <= _MOST_RISE)

    # A quadratic V can only describe the linearisation.
    counted = {d: Counted.NONLINEAR_TERMS if d == 2 else Counted.FRICTION for d in degrees}
    return grow({d: partial(solve, data, d, counted[d]) for d in degrees}, enough)


@dataclass(frozen=True, eq=False)
class Ranked:
    """A candidate's predicted cost, over that of the best candidate and of the initial gains.

    `outside` is its worst cost from the data domain beyond the region, over a linear law's.
    """

    candidate: Candidate
    cost: float
    saving: float
    outside: float


def ranked(data: PreparedData, candidates: list[Candidate]) -> list[Ranked]:
    """Return the best first. A cost is the mean of the worst and the average ratio over starts."""
    linear = PolynomialBasis.of_degrees(data.domain.scale, 1, 1)
    laws = [
        linear_law(data, linear, -data.initial_gain),
        linear_law(data, linear, data.yardstick[0].slope),
        *(candidate.law for candidate in candidates),
    ]
    inner = trial_starts(data)
    costs = nominal_costs(data, laws, np.vstack([inner, outer_starts(data)]))
    costs, beyond = np.split(costs, [len(inner)], axis=1)
    outside = (beyond[2:] / beyond[1]).max(axis=1, initial=0.0)
    ratios = costs[2:] / costs[2:].min(axis=0)
    scores = (ratios.max(axis=1) + ratios.mean(axis=1)) / 2
    savings = np.exp(np.log(costs[2:] / costs[0]).mean(axis=1))
    ranking = map(Ranked, candidates, scores.tolist(), savings.tolist(), outside.tolist())
    return sorted(ranking, key=lambda rank: rank.cost * (1 + _handicap(rank.candidate)))


def _handicap(candidate: Candidate) -> float:
    """Of laws that cost about the same, prefer a small basis, and a V that is to be believed."""
    return _WORTHWHILE * (candidate.degree + 8 * (candidate.rise > _MOST_RISE))
