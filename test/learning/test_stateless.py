"""The gains of `policy.torque` on sticky joints, judged on the simulator."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as some
from learning.scenes import HUM, changed, record

from benchmarks.hard.joints import hard_joint
from radp_ros.learning.learn import learn
from radp_ros.learning.synthesis.stateless import SIZES, despite_friction, sticky_costs
from radp_ros.policy.file import load_policy, save_policy
from radp_ros.policy.notes import notes
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.rollout import initial_law, policy_law, rollout

# The initial gains are as stiff as the optimum's, and have less damping.
SETTINGS = changed(hard_joint(30141)[0], initial_effort=None)
(JOINT,) = SETTINGS.joints
SIM = SimSettings(inertia=0.5, mass=1.0, gravity=0.0, viscous=0.9, lag=0.002, integrator_time=0.0)
HORIZON = 2 * np.pi * JOINT.region_position / JOINT.region_velocity


@cache
def learned(coulomb, **fields):
    config, sim = changed(SETTINGS, **fields), dataclasses.replace(SIM, coulomb=coulomb)
    samples = dataclasses.replace(record(config, sim, 8, size=1.5, hum=HUM), effort=None)
    return learn([samples], config).policy, sim


def true_costs(sim, law):
    starts = [(size * JOINT.region_position, 0.0) for size in SIZES]
    starts += [(0.0, size * JOINT.region_velocity) for size in SIZES]
    runs = (rollout(sim, SETTINGS, law, [x], HORIZON, velocity=[v]) for x, v in starts)
    return np.array([run.cost for run in runs])


@pytest.mark.parametrize("coulomb", [0.0, 3.0])
def test_the_predicted_costs_are_the_simulators(coulomb):
    policy, sim = learned(coulomb)
    gains = np.array([[JOINT.kp, JOINT.kd]])
    (predicted,) = sticky_costs(policy.point.measured_loop(), JOINT, coulomb, gains)
    assert predicted == pytest.approx(true_costs(sim, initial_law(sim, SETTINGS)), rel=0.08)


def test_an_optimum_that_friction_stalls_is_left_to_the_controller(tmp_path):
    policy, sim = learned(3.0)
    save_policy(policy, tmp_path / "policy.json")
    policy, initial = load_policy(tmp_path / "policy.json"), initial_law(sim, SETTINGS)
    point, bar = policy.point, true_costs(sim, initial)
    assert point.gain == pytest.approx(learned(0.0)[0].point.gain, rel=0.1)
    optimum = true_costs(sim, lambda x, v, _: point.running(point.state(x, v)))
    assert (optimum / bar).max() > 1.15 and (true_costs(sim, policy_law(policy)) / bar).max() < 1.08
    assert "searched on the fitted model" in notes(point)[0]


@pytest.mark.parametrize(("coulomb", "fields"), [(0.0, {}), (3.0, {"uncertainty_gain": 0.1})])
def test_with_no_friction_or_with_hidden_dynamics_the_law_stays(coulomb, fields):
    point = learned(coulomb, **fields)[0].point
    assert point.filtered is None and notes(point) == []


@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    kp=some.sampled_from([0.0, 5.0, 46.0, 400.0]),
    kd=some.sampled_from([0.0, 0.5, 5.0]),
    stiffness=some.floats(-30, 30),
    speed=some.sampled_from([0.02, 2.5, 30.0]),
)
def test_the_gains_hold_whatever_the_initial_ones_and_the_region(kp, kd, stiffness, speed):
    loop = learned(3.0)[0].point.measured_loop()
    model = dataclasses.replace(loop.model, stiffness=np.array([[stiffness]]))
    loop = dataclasses.replace(loop, model=model)
    joint = dataclasses.replace(JOINT, kp=kp, kd=kd, region_velocity=speed)
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        found = despite_friction(loop, loop.gain, joint, 3.0, doubting=False)
    assert found.stable() and found.peak_sensitivity < 2
