"""No law, however bad, takes a joint past its limits."""

import dataclasses
import math

import numpy as np
import pytest
from controller.rigs import RIG, jumps, kept_limits, plain, reaches, started

from benchmarks.joints.random_joints import random_joint, trial
from radp_ros.control.estimation.history import History
from radp_ros.control.safety.limits import Limiter
from radp_ros.planning.path import Path
from radp_ros.sim import make_plant


@pytest.mark.parametrize("seed", range(12))
def test_full_torque_to_and_fro_stays_inside_the_limits(seed):
    settings, sim = random_joint(seed)
    joint, period = settings.joints[0], 1 / sim.rate
    plant, history = make_plant(dataclasses.replace(sim, wrap=False), settings), History(1)
    torque = plant.mechanics.holding_torque(sim.start)[0]
    limiter = Limiter(joint, period, torque)
    limiter.know_inertia(sim.inertia, sim.inertia, sim.lag)
    length = max(0.5 * joint.region_position / joint.region_velocity, 8 * period)
    last, reached = plant.read().position[0], []
    for step in range(round(5 * sim.rate)):
        position = plant.read().position[0]
        wanted = math.copysign(1e6, math.sin(1.3 * plant.time))
        wanted = limiter.confine(wanted, position, (position - last) / period, math.nan)
        torque, last = limiter.slew(wanted, torque, period), position
        history.extend([[plant.time, position, torque, torque]])
        if step % round(length / 4 / period) == 0 and (window := history.window(length, sim.lag)):
            limiter.observe(window.torque[0], window.acceleration[0])
        plant.step([torque])
        reached.append(plant.position[0])
        assert abs(plant.velocity[0]) < joint.max_velocity and abs(torque) <= joint.max_effort
    span = joint.upper - joint.lower
    assert joint.lower < min(reached) and max(reached) < joint.upper
    assert max(reached) - min(reached) > 0.7 * span


def test_limits_inside_the_region_shrink_the_exploration():
    tight = {"lower": 0.4, "upper": 1.0, "max_velocity": 2.0, "max_effort": 5.0}
    settings, sim = plain({**tight, "initial_effort": 2.0}, **RIG)
    loop = reaches(started(settings, sim), "run")
    assert kept_limits(loop, settings.joints) and np.ptp(loop.trace().position) > 0.35


def test_the_effort_rate_is_kept_throughout():
    loop = reaches(started(*plain({"max_effort_rate": 40.0}, **RIG)), "run")
    loop.run(1.0)
    assert loop.status.phase == "run" and kept_limits(loop)
    assert jumps(loop) <= 40.0 / 250 * (1 + 1e-6)


def test_a_push_that_the_motor_can_resist_does_not_pass_the_limit():
    loop = reaches(started(*plain(**RIG)), "run")
    loop.rig.push([9.0])
    loop.run(3.0)
    assert kept_limits(loop)


@pytest.mark.parametrize("seed", range(20))
def test_a_path_keeps_its_bounds_and_arrives(seed):
    draw = np.random.default_rng(seed)
    goal, speed, most = draw.uniform(-2, 2), draw.uniform(0.5, 5), draw.uniform(1, 80)
    path = Path(0.0, 0.0, 0.02)
    path.head_for(goal, speed, most)
    for seconds in draw.uniform(0.001, 0.006, 2500):
        path.step(seconds)
        assert abs(path.velocity) <= speed + 1e-9 and abs(path.acceleration) <= 1.5 * most
        assert abs(path.position) <= abs(goal) + 1e-3
    assert path.resting and path.position == pytest.approx(goal)


@pytest.mark.parametrize("seed", range(3))
def test_a_slice_of_the_random_joints(seed):
    outcome = trial(seed)
    assert not outcome.passed_limit
    assert outcome.ratio is not None and outcome.ratio <= 1.02, outcome
    assert outcome.log_ratio is not None and outcome.log_ratio <= 1.02, outcome
