"""The redesign, the paper's conditions on it, and its regions of attraction."""

from functools import cache

import numpy as np
import pytest
from adp import systems
from adp.systems import ARM_INPUT, ARM_LINEARISED, REACH, WIDE, arm, explore, follow
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_are

from radp_ros import InputError, NotLearnable, adp


def hidden_spring(s, u):
    """The state is (x₁, x₂, w). The L2 gain from √Q to Δ = w is 70/5/10 = 1.4."""
    return np.column_stack([arm(s[:, :2], u + s[:, 2:]), -5 * s[:, 2] + 70 * s[:, 0]])


@cache
def with_spring():
    time, states, inputs = explore(hidden_spring, [20, 1.5, 0], 4, start=np.array([0.5, 2, 1]))
    return adp.learn(time, states[:, :2], inputs, **REACH, disturbance=states[:, 2])


@cache
def linearised():
    return adp.solve_model(lambda x: x @ ARM_LINEARISED.T, ARM_INPUT, [0.8, 3.5], **REACH)


@cache
def scalar():
    """ẋ = u with Q = 4x² and r = 1, so V = 2x² and û = −2x."""
    return adp.solve_model(np.zeros_like, [1], [1], state_cost=4, input_cost=1)


def first_order(gain, **more):
    """For Δ = w and W = w², where |w| falls while it is above `gain`·|x|."""
    bounds = {"storage_lower": np.square, "drive": lambda s: (gain * s) ** 2}
    return adp.HiddenBounds(**{"from_hidden": lambda s: s, **bounds, **more})


def test_the_redesign_holds_a_hidden_spring_that_the_optimum_cannot():
    robust = adp.make_robust(with_spring(), uncertainty_gain=1.4)
    plain, held = (
        follow(hidden_spring, lambda s, law=law: law.policy(s[:, :2]), [0.3, 0, 0], 6, 200)[-1, 0]
        for law in (with_spring(), robust)
    )
    np.testing.assert_allclose(with_spring().gain, [[12.256, 1.706]], rtol=5e-3)
    assert robust.tolerated_gain == pytest.approx(1.3 * 1.4)
    assert abs(plain[0]) > 1
    assert abs(held[0]) < 0.005


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.floats(0, 4), st.floats(0.05, 200), st.floats(0, 2 * np.pi), st.booleans())
def test_no_hidden_dynamics_below_the_tolerated_gain_destabilise(rho, rate, angle, all_pass):
    robust = adp.make_robust(linearised(), rho=rho)
    closed = ARM_LINEARISED + ARM_INPUT @ robust.policy(np.eye(2)).T
    seen = 0.999 * robust.tolerated_gain * np.array([[10 * np.cos(angle), np.sin(angle)]])
    # Δ is a/(s + a), or (a − s)/(a + s), of what is seen. Both have the gain 1.
    direct, filtered = (-1, 2) if all_pass else (0, 1)
    whole = np.block(
        [[closed + direct * ARM_INPUT @ seen, filtered * ARM_INPUT], [rate * seen, -rate]]
    )
    assert np.linalg.eigvals(whole).real.max() < 0


def test_rho_may_be_a_function_and_each_input_has_its_own_weight():
    weights, x = np.array([1.0, 4.0]), np.array([0.3, -0.4])
    solution = adp.solve_model(np.zeros_like, np.eye(2), [1, 1], state_cost=1, input_cost=weights)
    robust = adp.make_robust(solution, rho=lambda square: 1 + 4 * square)
    np.testing.assert_allclose(robust.policy(x), -(1 + 2 * weights) * x / np.sqrt(weights), 1e-6)
    assert robust.tolerated_gain == pytest.approx(np.sqrt(1 / 4 + 1))
    assert adp.make_robust(scalar()).rho == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("cost", "largest"),
    [
        ([100, 4], 2.0),
        ([[2, 1.5], [1.5, 2]], np.sqrt(0.5)),
        (lambda x: 9 * x[:, 1] ** 2 + 4 * np.sin(x[:, 0]) ** 2, 2 * np.sin(1)),
    ],
)
def test_epsilon_must_leave_the_cost_positive_definite(cost, largest):
    solution = adp.solve_model(np.negative, np.eye(2), [1, 1], state_cost=cost, input_cost=1)
    assert adp.make_robust(solution).epsilon == pytest.approx(0.9 * largest, rel=1e-3)
    assert adp.make_robust(solution, epsilon=0.99 * largest).epsilon == 0.99 * largest
    with pytest.raises(InputError, match="positive definite"):
        adp.make_robust(solution, epsilon=1.01 * largest)


@pytest.mark.filterwarnings("ignore:The redesign's loop gain")
def test_a_cost_that_leaves_out_a_state_has_no_epsilon_and_meets_no_small_gain_condition():
    solution = adp.solve_model(
        systems.arm_drift, ARM_INPUT, [0.5, 2], state_cost=[9, 0], input_cost=1
    )
    robust = adp.make_robust(solution, rho=100)
    assert robust.epsilon == robust.small_gain_margin(first_order(0.01)) == 0


@pytest.mark.parametrize("rho", [0.1, 3, 300])
@pytest.mark.filterwarnings("ignore:The redesign's loop gain")
def test_the_small_gain_margin_has_its_closed_form_for_linear_bounds(rho):
    """With V = xᵀPx, α̲⁻¹∘ᾱ is a multiplication by the root of P's condition number."""
    value = solve_continuous_are(ARM_LINEARISED, ARM_INPUT, np.diag([100, 1]), 1)
    robust, assigned = adp.make_robust(linearised(), rho=rho, epsilon=0.9), 0.9 * rho / 2
    through_hidden = robust.small_gain_margin(first_order(0.4))
    through_state = robust.small_gain_margin(first_order(0.4, from_state=lambda s: 50 * s))
    assert through_hidden == pytest.approx(assigned / 0.4 / np.sqrt(np.linalg.cond(value)), 1e-4)
    assert through_state == pytest.approx(assigned / 50)


def test_a_growing_rho_meets_a_condition_that_a_constant_meets_only_near_the_origin():
    bounds = first_order(0.1, from_state=lambda s: 4 * s**3)
    constant = adp.make_robust(scalar(), rho=2, epsilon=1)
    growing = adp.make_robust(scalar(), rho=lambda square: 2 + 8 * square, epsilon=1)
    assert constant.small_gain_margin(bounds) == pytest.approx(1 / 4)
    assert growing.small_gain_margin(bounds) == pytest.approx(5 / 4)
    # γ(s) = s exceeds 4s³ up to s = ½, where V = ½.
    assert 0.45 < constant.region(bounds).level <= 0.5
    assert growing.region(bounds).level > 1.7


def test_the_papers_region_is_invariant_and_attracted_with_its_hidden_state():
    robust, bounds = adp.make_robust(scalar(), rho=2, epsilon=1), first_order(0.7)
    region = robust.region(bounds)
    starts = np.random.default_rng(0).uniform(-1.2, 1.2, (500, 2))
    starts = starts[region.contains(starts[:, :1], starts[:, 1] ** 2)]

    def rate(s, u):
        return np.column_stack([u[:, 0] + s[:, 1], 0.69 * s[:, 0] - s[:, 1]])

    paths = follow(rate, lambda s: robust.policy(s[:, :1]), starts, 10, 50)
    assert 200 < len(starts) < 400
    # σ(d) lies between κ₃∘α̲⁻¹(d) and λ̲∘κ₁⁻¹∘γ∘ᾱ⁻¹(d).
    assert 0.7**2 * region.level / 2 < region.hidden_level < region.level / 2
    assert region.contains(paths[..., :1], paths[..., 1] ** 2).all()
    assert np.abs(paths[-1]).max() < 1e-3


def test_the_papers_region_is_refused_where_its_condition_fails():
    with pytest.raises(InputError, match=r"margin is 0\.5"):
        adp.make_robust(scalar(), rho=2, epsilon=1).region(first_order(2))


def test_a_thousand_starts_in_the_region_converge_with_the_hidden_spring():
    """S = w²/5 has Ṡ ≤ 1.4²·Q − w²."""
    robust = adp.make_robust(with_spring(), uncertainty_gain=1.4)
    region = robust.region()
    starts = np.random.default_rng(0).uniform(-1, 1, (20_000, 3)) * [0.7, 6, 6]
    starts = starts[region.contains(starts[:, :2], starts[:, 2] ** 2 / 5)][:1000]
    paths = follow(hidden_spring, lambda s: robust.policy(s[:, :2]), starts, 6, 100)[::10]

    assert len(starts) == 1000
    assert region.contains(paths[..., :2], paths[..., 2] ** 2 / 5).all()
    assert with_spring().explored(paths[..., :2]).all()
    assert np.abs(paths[-1, :, 0]).max() < 1e-3


def test_the_region_ends_where_a_linear_law_stops_holding():
    """For ẋ = −x + x³ + u and u = −k·x, the true region is x² < 1 + k."""
    points = np.append(np.linspace(-0.2, 0.2, 9999), [-1.5, 1.5])[:, None]
    solution = adp.solve_model(
        lambda x: x**3 - x, [1], points, state_cost=1, input_cost=1, degree=2
    )
    robust = adp.make_robust(solution)
    edge = np.sqrt(1 - robust.policy([1.0])[0])
    assert solution.explored([1.1 * edge])
    assert robust.region().contains([[0.85 * edge], [edge]]).tolist() == [True, False]


@cache
def too_small_a_basis():
    return adp.learn(*systems.converse_run(), state_cost=1, input_cost=1, degree=4)


@pytest.mark.parametrize("rho", [0.03, 0.05])
def test_the_stricter_level_is_where_the_error_reaches_the_assigned_gain(rho):
    """Against a dense search with the true g, where the library has a fitted one."""
    solution, robust = too_small_a_basis(), adp.make_robust(too_small_a_basis(), rho=rho)
    x, step = np.random.default_rng(0).uniform(-0.7, 0.7, (20_000, 2)), np.array([0, 1e-5])
    slope = (solution.value(x + step) - solution.value(x - step)) / 2e-5
    exact = -systems.converse_input(x)[:, 1] * slope / 2
    error = (1 + rho**2 / 2) * np.abs(solution.policy(x)[:, 0] - exact)
    first = solution.value(x[error >= robust.epsilon * rho * np.linalg.norm(x, axis=1) / 2]).min()

    region = robust.region()
    assert 0.75 * first < region.strict_level < first < region.level


def test_the_stricter_region_is_empty_for_a_small_rho_and_whole_for_a_large_one():
    small, large = (adp.make_robust(too_small_a_basis(), rho=rho).region() for rho in (0.003, 1))
    assert small.strict_level == 0 < small.level
    assert large.strict_level == large.level


def test_no_region_is_claimed_where_the_value_does_not_fall_against_the_uncertainty():
    """A rho at the very limit leaves no room for the error of a basis that is too small."""
    robust = adp.make_robust(
        adp.learn(*systems.arm_run(), **WIDE, degree=2), rho=0, uncertainty_gain=0.999
    )
    with pytest.raises(NotLearnable, match="region"):
        robust.region()
