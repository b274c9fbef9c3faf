"""A comparison is only fair if the other methods work as well as they can."""

from dataclasses import replace

import numpy as np
import pytest
from learning.scenes import scene

from benchmarks.joints import loads
from benchmarks.joints.optimum import REFERENCE, costs, law_ratio, many_costs, optimal_costs
from benchmarks.joints.presets import case
from benchmarks.joints.true_plant import true_ratio

other_methods = pytest.importorskip(
    "benchmarks.joints.other_methods", reason="python-control is missing"
)


@pytest.mark.parametrize(("name", "rig"), [("reach", False), ("wide", False), ("wide", True)])
def test_identification_finds_the_true_models_lqr(name, rig):
    task = case(name).task
    law = other_methods.identified_lqr(scene(name, rig)[2], task)
    gains = [task.hold - law(task.joint.target + 1, 0), task.hold - law(task.joint.target, 1)]
    assert gains == pytest.approx(REFERENCE[name]["lqr_gain"], rel=0.01)


def test_the_printed_method_is_near_optimal_on_clean_samples():
    task = case("wide").task
    assert law_ratio(task, other_methods.as_printed(scene("wide")[2], task, 0.04)) < 1.01


def test_no_neighbour_of_the_best_pd_is_better():
    task = case("wide").task
    best = np.array(other_methods.best_pd(task))
    least = law_ratio(task, task.linear_law(*best))
    assert least < max(REFERENCE["wide"]["lqr_cost_ratio"])
    for factors in [(1.03, 1), (0.97, 1), (1, 1.03), (1, 0.97), (1.03, 1.03), (0.97, 0.97)]:
        assert law_ratio(task, task.linear_law(*best * factors)) > least


def test_fixed_steps_agree_with_the_adaptive_solver():
    task = case("reach").task
    together = many_costs(task, lambda x, v: -30 * x - 2 * v, np.array(task.starts))
    assert together == pytest.approx(costs(task, task.linear_law(30, 2)), rel=2e-3)


def test_a_law_that_chatters_gets_a_cost_and_does_not_hang():
    task = case("reach").task

    def relay(position, speed):
        return task.hold - 10 * np.sign(10 * (position - task.joint.target) + speed)

    effort_alone = 10**2 * task.horizon
    assert costs(task, relay) == pytest.approx(effort_alone, rel=0.1)


def test_the_optimum_under_a_load_that_cancels_gravity_is_riccatis():
    task = case("wide").task
    weight, target = task.sim.load, task.joint.target
    task = replace(task, load=lambda x: weight * (np.cos(target) - np.cos(target + x)))
    value = task.riccati()[0]
    assert task.stiffness(0.7) == pytest.approx(0, abs=1e-6)
    assert optimal_costs(task) == pytest.approx(
        [x @ value @ x for x in np.array(task.starts)], 2e-3
    )


@pytest.mark.parametrize("load", [loads.stiffening_spring, loads.cable, loads.cogging])
def test_a_load_leaves_the_holding_torque_as_it_is(load):
    assert load(0.0) == 0 != load(1.0)


def test_the_true_plants_cost_is_the_nominal_one_on_a_perfect_rig_and_more_with_lag():
    tried = case("reach")
    task, sim = tried.task, replace(tried.sim, integrator_time=0.0, rate=5000.0)
    task = replace(task, hold=sim.load * np.cos(task.joint.target), starts=task.starts[:2])
    law = task.linear_law(30, 2)
    perfect = true_ratio(task, law, tried.settings, sim, 0.0)
    assert perfect == pytest.approx(law_ratio(task, law), rel=0.01)
    assert true_ratio(task, law, tried.settings, replace(sim, lag=0.02), 0.0) > 1.1 * perfect
