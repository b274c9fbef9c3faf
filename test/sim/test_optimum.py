"""The optimum, the cost ratio and the rollout, against each other and the reference."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.joints.optimum import REFERENCE, costs, law_ratio, make_task, optimal_costs
from benchmarks.joints.presets import case, preset
from radp_ros.sim.rollout import holding_torque, initial_law, papers_reach, rollout


def linear(sim, settings, kp, kd):
    return initial_law(sim, replace(settings, joints=(replace(settings.joints[0], kp=kp, kd=kd),)))


@pytest.mark.parametrize("name", ["reach", "wide"])
def test_the_optimum_and_lqr_match_the_reference(name):
    task, reference = case(name).task, REFERENCE[name]
    assert optimal_costs(task) == pytest.approx(reference["optimal_cost"], rel=1e-4)
    gain = task.riccati()[1]
    assert gain == pytest.approx(reference["lqr_gain"], rel=1e-5)
    ratios = costs(task, task.linear_law(*gain)) / optimal_costs(task)
    assert ratios == pytest.approx(reference["lqr_cost_ratio"], abs=1e-3)


@pytest.mark.parametrize("inertia", [0.002, 3.0])
def test_without_gravity_the_optimum_is_riccatis(inertia):
    settings, sim = preset("reach")
    sim = replace(sim, gravity=0.0, inertia=inertia, viscous=0.1, actuator_gain=0.8)
    task = make_task(sim, replace(settings.joints[0], max_effort=1e3))
    value = task.riccati()[0]
    assert optimal_costs(task) == pytest.approx([x @ value @ x for x in task.starts], rel=1e-4)


def test_the_effort_limit_raises_the_optimum_and_no_law_beats_it():
    free = case("reach").task
    tight = replace(free, joint=replace(free.joint, max_effort=5.0))
    assert optimal_costs(tight)[0] > 1.1 * optimal_costs(free)[0]
    ratios = costs(tight, tight.linear_law(*tight.riccati()[1])) / optimal_costs(tight)
    assert 0.9999 < ratios.min() <= ratios.max() < 1.02


def test_a_wrong_holding_torque_and_a_runaway_show_in_the_ratio():
    task = case("reach").task
    lqr = task.linear_law(*task.riccati()[1])
    assert law_ratio(task, lambda x, v: lqr(x, v) + 0.186) == pytest.approx(1.37, abs=0.03)
    assert law_ratio(task, task.linear_law(-4.0, 0.0)) == math.inf


def test_a_rollout_costs_what_the_optimum_says():
    settings, sim = preset("wide")
    sim, reference = replace(sim, integrator_time=0.0, rate=2000.0), REFERENCE["wide"]
    motion = rollout(sim, settings, linear(sim, settings, *reference["lqr_gain"]), [-1.5], 4.0)
    expected = reference["optimal_cost"][0] * reference["lqr_cost_ratio"][0]
    assert motion.cost == pytest.approx(expected, rel=2e-3)


def test_the_papers_reach_starts_level_with_one_newton_metre_hidden():
    settings, sim = preset("reach")
    seen = []

    def law(position, velocity, effort):
        seen.append((*position, *velocity, *effort))
        return holding_torque(sim, settings)

    papers_reach(sim, settings, law, 0.002)
    assert seen[0] == pytest.approx((0.0, 0.0, sim.load * math.cos(math.pi / 4) + 1))


@pytest.mark.parametrize("name", ["reach", "wide", "hidden_spring", "slow_actuator"])
@pytest.mark.parametrize(("a", "b"), [(1, 0), (-0.7, -0.7)])
def test_each_presets_initial_gains_hold_from_the_edge_of_its_region(name, a, b):
    settings, sim = preset(name)
    (joint,) = settings.joints
    offset, speed = [a * joint.region_position], [b * joint.region_velocity]
    motion = rollout(sim, settings, initial_law(sim, settings), offset, 4.0, velocity=speed)
    assert joint.lower < motion.position.min() < motion.position.max() < joint.upper
    assert np.abs(motion.velocity).max() < joint.max_velocity
    assert motion.position[-1] == pytest.approx([joint.target], abs=2e-3)


def test_the_hidden_spring_defeats_the_nominal_optimum_but_not_its_redesign():
    settings, sim = preset("hidden_spring")
    gain = np.array(REFERENCE["reach"]["lqr_gain"])
    for factor, settles in ((1.0, False), (1 + 1.5**2 / 2, True)):
        motion = rollout(sim, settings, linear(sim, settings, *factor * gain), [0.3], 6.0)
        assert (abs(motion.position[-1, 0] - math.pi / 4) < 5e-3) == settles


def test_the_slow_actuator_spoils_the_law_that_ignores_it():
    settings, sim = preset("slow_actuator")
    matched = linear(sim, settings, *REFERENCE["reach"]["lqr_gain"])
    assert papers_reach(sim, settings, matched).cost > 5 * REFERENCE["reach"]["optimal_cost"][0]
