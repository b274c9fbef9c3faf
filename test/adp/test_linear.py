"""On linear plants every iterate has a closed form."""

import numpy as np
import pytest
from adp.systems import ARM_INPUT, ARM_LINEARISED, REACH, arm_run, explore, linear
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_continuous_are, solve_continuous_lyapunov

from radp_ros import adp

# Two unstable oscillators, coupled, with inputs that each act on both.
COUPLED = np.array([[0, 1, 0, 0], [3, -0.2, 2, 0], [0, 0, 0, 1], [1, 0.5, -4, 0.3]])
COUPLED_INPUT = np.array([[0, 0], [1, 0.3], [0, 0], [-0.5, 2]])
COUPLED_COST = np.array([[5, 0, 1, 0], [0, 1, 0, 0], [1, 0, 3, 0.2], [0, 0, 0.2, 0.5]])

PLANTS = {
    "scalar": ([[2.0]], [[0.5]], [[3.0]], [0.2], [[20.0]]),
    "arm": (ARM_LINEARISED, ARM_INPUT, np.diag([100.0, 1]), [1.0], [[4, 0.5]]),
    "coupled": (COUPLED, COUPLED_INPUT, COUPLED_COST, [0.5, 2], [[12, 5, 0, 0], [0, 0, 3, 4]]),
}


def learned(a, b, holding, **options):
    return adp.learn(*explore(linear(a, b), holding, 2.0, start=1.0), **options)


def modelled(a, b, holding, **options):
    return adp.solve_model(lambda x: x @ a.T, b, np.ones(len(a)), **options)


def assert_close(found, exact, share):
    np.testing.assert_allclose(found, exact, rtol=0, atol=share * np.abs(exact).max())


def assert_solves(iterate, value, b, r, share):
    """Both V and u, at states of which many lie beyond explored ground."""
    x = np.random.default_rng(1).normal(size=(50, len(b)))
    assert_close(iterate.value(x), ((x @ value) * x).sum(axis=1), share)
    assert_close(iterate.policy(x), -x @ value @ b / r, share)
    assert_close(iterate.gain, b.T @ value / r[:, None], share)


@pytest.mark.parametrize("plant", PLANTS)
@pytest.mark.parametrize(("solve", "share"), [(learned, 5e-4), (modelled, 1e-7)])
def test_each_iterate_is_lyapunovs_and_the_last_is_riccatis(plant, solve, share):
    a, b, q, r, gain = map(np.array, PLANTS[plant])
    solution = solve(a, b, gain, state_cost=q, input_cost=r, initial=gain)

    assert len(solution.iterates) >= 4
    for iterate in solution.iterates:
        value = solve_continuous_lyapunov((a - b @ gain).T, -q - gain.T @ np.diag(r) @ gain)
        assert iterate.discount == 0
        assert_solves(iterate, value, b, r, share)
        gain = b.T @ value / r[:, None]
    assert_solves(solution, solve_continuous_are(a, b, q, np.diag(r)), b, r, share)
    assert [(each.degree, each.verdict) for each in solution.rounds] == [(2, "kept")]


@pytest.mark.parametrize("solve", [learned, modelled])
def test_discounted_iterates_are_those_of_the_shifted_plant(solve):
    a, b, q, r, holding = map(np.array, PLANTS["coupled"])
    solution, gain = solve(a, b, holding, state_cost=q, input_cost=r), 0 * holding

    assert solution.iterates[0].discount > 2 * np.linalg.eigvals(a).real.max() > 0
    for iterate in solution.iterates:
        closed = a - b @ gain - iterate.discount / 2 * np.eye(4)
        value = solve_continuous_lyapunov(closed.T, -q - gain.T @ np.diag(r) @ gain)
        assert_solves(iterate, value, b, r, 2e-3)
        gain = iterate.gain
    assert_solves(solution, solve_continuous_are(a, b, q, np.diag(r)), b, r, 5e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_papers_gains_reach_the_same_policy_as_gains_that_hold(seed):
    run = arm_run(seed)
    papers, holding = (adp.learn(*run, **REACH, initial=gain) for gain in ([0.5, 0.5], [4, 0.5]))

    assert np.linalg.eigvals(ARM_LINEARISED - ARM_INPUT @ [[0.5, 0.5]]).real.max() > 0
    assert papers.iterates[0].discount > 0
    assert not papers.restarted
    assert not any(iterate.discount for iterate in holding.iterates)
    assert_close(papers.policy(run.states), holding.policy(run.states), 1e-6)
    np.testing.assert_allclose(papers.gain, [[12.256, 1.706]], rtol=5e-3)


@pytest.mark.parametrize("solve", [learned, modelled])
def test_a_marginally_stable_start_reaches_the_optimum(solve):
    a, b = np.array([[0.0, 1], [0, 0]]), np.array([[0.0], [1]])
    solution = solve(a, b, [2, 2], state_cost=1, input_cost=1)
    assert_close(solution.gain, [[1, np.sqrt(3)]], 5e-4)


def test_gains_that_are_far_too_high_are_not_taken_for_a_stall():
    solution = adp.solve_model(np.zeros_like, [1], [1], state_cost=1, input_cost=1, initial=[1e5])
    assert len(solution.iterates) > 17
    assert not solution.restarted
    assert_close(solution.gain, [[1.0]], 1e-6)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(1, 3))
def test_random_plants_in_any_units_reach_riccatis_gain(seed, size, inputs):
    random = np.random.default_rng(seed)
    a, b = 2 * random.normal(size=(size, size)), random.normal(size=(size, inputs))
    q, r = random.uniform(0.2, 5, size), random.uniform(0.2, 5, inputs)
    value = solve_continuous_are(a, b, np.diag(q), np.diag(r))
    assume(np.linalg.cond(value) < 1000)
    holding = b.T @ solve_continuous_are(a, b, 3 * np.eye(size), np.eye(inputs))
    time, states, applied = explore(linear(a, b), holding, 1, start=1.0, hz=200, seed=seed)
    clock, of_x, of_u = (10 ** random.uniform(-3, 3, shape) for shape in ((), size, inputs))

    solution = adp.learn(
        clock * time, of_x * states, of_u * applied, state_cost=q / of_x**2, input_cost=r / of_u**2
    )
    assert_close(solution.gain * of_x / of_u[:, None], b.T @ value / r[:, None], 2e-3)
