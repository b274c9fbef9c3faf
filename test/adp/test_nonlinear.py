"""Learned and model-based iteration, against each other, a closed form and Pontryagin's optimum."""

import json
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from adp import systems
from adp.systems import ARM_INPUT, WIDE, arm, arm_drift, cost_of, explore, share_of_range, wide_run

from radp_ros import adp

REFERENCE = json.loads((Path(__file__).parents[1] / "data" / "reference.json").read_text())["wide"]
UNIT_COST = {"state_cost": 1, "input_cost": 1}


@cache
def oracle(seed=0):
    region = wide_run(seed).states[::4]
    return adp.solve_model(arm_drift, ARM_INPUT, region, **WIDE, initial=[4, 0.5], degree=12)


@cache
def wide(degree, seed=0):
    return adp.learn(*wide_run(seed), **WIDE, initial=[4, 0.5], degree=degree)


def errors(degree, seed=0):
    """Return the error of each V_i and u_{i+1}, as a share of its range over explored ground."""
    x = wide_run(seed).states[::4]
    x = x[wide(degree, seed).explored(x)]
    return np.array(
        [
            (share_of_range(it.value(x), to.value(x)), share_of_range(it.policy(x), to.policy(x)))
            for it, to in zip(wide(degree, seed).iterates, oracle(seed).iterates, strict=False)
        ]
    )


def wide_ratio(policy):
    costs = cost_of(arm, policy, REFERENCE["starts"], WIDE["state_cost"], 4, hz=25)
    return (costs / REFERENCE["optimal_cost"]).max()


def test_the_model_based_value_is_pontryagins_optimum():
    np.testing.assert_allclose(oracle().value(REFERENCE["starts"]), REFERENCE["optimal_cost"], 1e-3)
    np.testing.assert_allclose(oracle().gain[0], REFERENCE["lqr_gain"], rtol=1e-3)
    on_a_box = adp.solve_model(arm_drift, ARM_INPUT, [1.6, 7], **WIDE, degree=6)
    assert wide_ratio(on_a_box.policy) < 1.002


def test_the_first_model_based_value_is_the_simulated_cost_of_the_initial_gains():
    starts = 0.6 * np.array(REFERENCE["starts"])
    costs = cost_of(arm, lambda x: -x @ [[4], [0.5]], starts, WIDE["state_cost"], 8, hz=50)
    np.testing.assert_allclose(oracle().iterates[0].value(starts), costs, rtol=2e-3)


@pytest.mark.parametrize("seed", range(4))
def test_each_learned_iterate_is_within_a_hundredth_of_the_model_based_one(seed):
    """The first two are the hardest, since their closed loops leave explored ground."""
    assert min(len(wide(9, seed).iterates), len(oracle(seed).iterates)) >= 4
    assert not any(iterate.discount for iterate in wide(9, seed).iterates)
    assert errors(9, seed).max() < 0.01


@pytest.mark.parametrize(("solution", "share"), [(oracle, 1e-5), (lambda: wide(8), 5e-4)])
def test_the_value_never_rises_by_more_than_the_fits_error(solution, share):
    values = np.array([iterate.value(wide_run().states) for iterate in solution().iterates])
    assert np.diff(values, axis=0).max() < share * values.max()
    assert values[-1].sum() < 0.98 * values[0].sum()


def test_the_mean_error_falls_as_the_basis_grows():
    for smaller, larger in pairwise(errors(degree).mean(axis=0) for degree in (4, 6, 8)):
        assert np.all(larger < smaller)


def test_the_basis_grows_unaided_until_the_residual_is_small():
    solution = adp.learn(*wide_run(), **WIDE)
    assert solution.rounds[0].degree == 2
    assert solution.rounds[-1].verdict == "kept"
    assert solution.rounds[-2].residual > 1e-3 >= solution.residual
    assert wide_ratio(solution.policy) < 1.01
    assert wide_ratio(lambda x: -x @ solution.gain.T) > 1.2


def test_many_repeats_of_one_trial_teach_as_much_as_the_trial():
    trial = explore(arm, [4, 0.5], 1.0, hz=250, seconds=4, runs=1)
    repeats = (np.concatenate([part] * 300) for part in trial)
    once, often = (adp.learn(*data, **WIDE, degree=4, window=0.1) for data in (trial, repeats))
    np.testing.assert_allclose(often.gain, once.gain, rtol=5e-3)


def test_noise_does_not_grow_the_basis_of_a_linear_plant():
    time, x, u = explore(systems.linear(systems.ARM_LINEARISED, ARM_INPUT), [4, 0.5], 1.0)
    noisy = x + 0.01 * x.std(axis=0) * np.random.default_rng(0).normal(size=x.shape)
    solution = adp.learn(time, noisy, u, **WIDE, residual=0)
    assert [each.verdict == "kept" for each in solution.rounds] == [True, False, False, False]
    np.testing.assert_allclose(solution.gain[0], REFERENCE["lqr_gain"], rtol=0.01)


def quadratics(x):
    return np.column_stack([x**2, x[:, 0] * x[:, 1]])


def with_cosine(x):
    return np.column_stack([x, x * np.cos(2 * x[:, :1])])


def converse_model(**options):
    return adp.solve_model(systems.converse_drift, systems.converse_input, [1, 2], **options)


def converse_learned(**options):
    return adp.learn(*systems.converse_run(), **options)


@pytest.mark.parametrize(
    ("solve", "bases", "share"),
    [
        (converse_model, {}, 1e-7),
        (converse_model, {"value_basis": quadratics}, 1e-7),
        (converse_learned, {}, 5e-3),
        (converse_learned, {"value_basis": quadratics, "policy_basis": with_cosine}, 1e-4),
    ],
)
def test_a_state_dependent_input_gives_the_closed_form(solve, bases, share):
    solution, x = solve(**UNIT_COST, **bases), systems.converse_run().states
    x = x[solution.explored(x)]
    assert share_of_range(solution.value(x), systems.converse_value(x)) < share
    assert share_of_range(solution.policy(x), systems.converse_policy(x)) < share


def test_the_cost_can_be_the_callers_own():
    """For ẋ = u and Q = (x + x³)², the optimum is u = −√Q."""
    run = explore(lambda x, u: u, [2], 2.0, start=1.0)
    solution = adp.learn(*run, state_cost=lambda x: (x + x**3) ** 2, input_cost=1)
    assert share_of_range(solution.policy(run.states), -run.states - run.states**3) < 1e-3


@pytest.mark.parametrize(
    ("force", "holding", "amplitude"),
    [(lambda x: x - x**3, [2, 1], 2), (lambda x: 9.81 * np.sin(x), [15, 3], 8)],
    ids=["double well", "inverted pendulum"],
)
def test_a_restart_solves_what_iteration_from_no_feedback_cannot(force, holding, amplitude):
    def rate(x, u):
        return np.column_stack([x[:, 1], force(x[:, 0]) - 0.1 * x[:, 1] + u[:, 0]])

    run = explore(rate, holding, amplitude, start=1.5, hz=200, seconds=4, runs=10, band=(0.5, 10))
    model = adp.solve_model(
        lambda x: rate(x, 0 * x), [0, 1], run.states[::8], degree=8, **UNIT_COST
    )
    solution, starts = adp.learn(*run, **UNIT_COST), 0.8 * run.states[::800]

    assert solution.restarted
    policies = solution.policy, model.policy, lambda x: -x @ np.transpose([holding])
    learned, optimal, initial = (cost_of(rate, it, starts, [1, 1], 6, hz=10) for it in policies)
    assert np.all(learned < 1.02 * optimal)
    assert np.all(learned < initial)


def test_beyond_explored_ground_the_policy_goes_on_linearly_without_a_jump():
    solution = wide(8)
    ray = np.linspace(0, 20, 4001)[:, None] * [1.0, 1.0]
    inside, slopes = solution.explored(ray), np.diff(solution.policy(ray)[:, 0]) / 0.005
    assert inside[:100].all()
    assert not inside[400:].any()
    assert np.abs(slopes).max() < 2 * solution.gain.sum()
    np.testing.assert_allclose(slopes[~inside[:-1]], -solution.gain.sum(), rtol=1e-6)
    assert np.all(np.diff(solution.value(ray)) > 0)
