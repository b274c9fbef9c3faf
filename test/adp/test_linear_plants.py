"""A linear plant is learned from one side of the origin, and through noise."""

import warnings

import numpy as np
import pytest
from adp.systems import REACH, arm, arm_run, explore, linear
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from radp_ros import NotLearnable, adp

# Three masses on springs. The last is light and heavily damped, so the poles span 0.3 to 150/s.
SPRINGS = np.array([[3.0, -2, 0], [-2, 6, -4], [0, -4, 4.5]])
MOBILITY, DAMPING = np.diag([1, 0.5, 50]), np.diag([0.6, 1, 3])
STIFF = np.block([[np.zeros((3, 3)), np.eye(3)], [-MOBILITY @ SPRINGS, -MOBILITY @ DAMPING]])
STIFF_INPUT = np.vstack([np.zeros((3, 2)), MOBILITY[:, [0, 2]]])
SLOW, SLOW_INPUT = np.array([[-0.1, 1], [0, -0.2]]), np.array([[0.0], [1]])
UNIT = {"state_cost": 1, "input_cost": 1}


def stiff_run(seed, noise, push=STIFF_INPUT):
    time, states, inputs = explore(
        linear(STIFF, push), np.zeros((2, 6)), 1.0, seconds=4, band=(0.5, 40), seed=seed
    )
    scatter = np.random.default_rng(seed).normal(size=states.shape)
    return time, states + noise * states.std(axis=0) * scatter, inputs


def far_run(rate, start, gain=(0, 0)):
    start = np.array(start)
    time, offsets, inputs = explore(lambda x, u: rate(x + start, u), gain, 1.0, seconds=5, runs=1)
    return time, offsets + start, inputs


@pytest.mark.parametrize("start", [10, 1000])
@pytest.mark.parametrize("own_basis", [False, True])
def test_a_transient_from_a_far_start_gives_riccatis_gain_from_the_rows(start, own_basis):
    time, states, inputs = far_run(linear(SLOW, SLOW_INPUT), [start, start])
    bases = {
        "value_basis": lambda x: x[:, [0, 0, 1]] * x[:, [0, 1, 1]],
        "policy_basis": np.positive,
    }
    solution = adp.learn(time, states, inputs, **UNIT, **(bases if own_basis else {}))

    assert states.min() > 0
    exact = SLOW_INPUT.T @ solve_continuous_are(SLOW, SLOW_INPUT, np.eye(2), 1)
    np.testing.assert_allclose(solution.gain, exact, rtol=1e-4)
    assert not solution.from_model
    assert adp.make_robust(solution).region().contains([0.1, -0.1])


@pytest.mark.parametrize(
    ("rate", "options"),
    [
        (lambda x, u: arm(x, u + 3), UNIT),
        (linear(SLOW, SLOW_INPUT), {"state_cost": lambda x: (x**2 + x**4).sum(1), "input_cost": 1}),
        (linear(SLOW, SLOW_INPUT), {**UNIT, "degree": 4}),
    ],
    ids=["nonlinear plant", "quartic cost", "quartic value"],
)
def test_any_other_problem_still_needs_data_around_the_origin(rate, options):
    with pytest.raises(NotLearnable, match="Only a linear plant") as refusal:
        adp.learn(*far_run(rate, [2, 2], (20, 1) if options is UNIT else (0, 0)), **options)
    assert refusal.value.check == "coverage"


@pytest.mark.parametrize(("noise", "from_model"), [(1e-3, False), (0.1, True)])
def test_a_stiff_plant_is_learned_through_noise(noise, from_model):
    best = np.trace(solve_continuous_are(STIFF, STIFF_INPUT, np.eye(6), np.eye(2)))
    for seed in range(2):
        solution = adp.learn(*stiff_run(seed, noise), **UNIT, degree=2)
        closed, spent = STIFF - STIFF_INPUT @ solution.gain, solution.gain.T @ solution.gain
        assert 1 <= np.trace(solve_continuous_lyapunov(closed.T, -np.eye(6) - spent)) / best < 1.005
        assert solution.from_model == from_model


def test_noise_that_hides_a_mode_is_called_that():
    """With no input on the light mass, its fast mode moves far less than the noise."""
    on_the_heavy_masses = np.vstack([np.zeros((3, 2)), MOBILITY[:, :2]])
    with pytest.raises(NotLearnable, match=r"noise of about (9|10)\.\d+% of its spread") as refusal:
        adp.learn(*stiff_run(0, 0.1, on_the_heavy_masses), **UNIT)
    assert refusal.value.check == "noise"


def test_a_redesign_warns_of_a_gain_that_its_samples_rate_cannot_run():
    """The arm's kd/I is 21.9/s, and u_ro multiplies it by 1 + ρ²/2: 500/s is passed at ρ = 6.6."""
    solution = adp.learn(*arm_run(), **REACH, degree=3)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        adp.make_robust(solution, rho=6.4)
    with pytest.warns(RuntimeWarning, match=r"loop gain is 5[23]\d\.?\d*/s, so a loop at 500 Hz"):
        adp.make_robust(solution, rho=6.8)
