"""Learned policies against optima that were computed from the true model."""

import dataclasses

import numpy as np
import pytest
from learning.scenes import changed, learned, ratio, record, scene
from learning.strangers import SIGNALS, stranger

from benchmarks.joints.optimum import cost_ratio, make_task
from radp_ros.data import conditioning
from radp_ros.data.motion import smooth_motion
from radp_ros.data.samples import Samples
from radp_ros.learning.learn import learn
from radp_ros.learning.prepared_data import fit_motion
from radp_ros.settings import column
from radp_ros.settings.learning import LearningSettings

LQR_GAIN = (12.256, 1.706)


@pytest.mark.parametrize(
    ("name", "rig", "bound"),
    [("reach", False, 1.002), ("wide", False, 1.005), ("reach", True, 1.005), ("wide", True, 1.02)],
)
def test_the_policy_is_near_the_optimum(name, rig, bound):
    """The rig has no torque sensor, so there the neural integrator goes unmeasured."""
    result = learned(name, rig)
    assert ratio(result.policy, name) < bound
    assert result.policy.point.metrics.iterations <= 10


def test_the_gain_at_the_target_is_riccatis():
    assert -learned("reach").policy.point.optimal.slope[0] == pytest.approx(LQR_GAIN, rel=0.01)


def test_the_figures_are_those_of_the_rig():
    settings, sim, _ = scene("reach", rig=True)
    sim = dataclasses.replace(sim, integrator_time=0.0)
    point = learn([record(settings, sim, 6)], settings).policy.point
    assert point.metrics.inertia[0, 0] == pytest.approx(0.0779, rel=0.01)
    assert point.metrics.friction[0] == pytest.approx(0.05, rel=0.1)
    assert point.metrics.lag == pytest.approx(0.004, abs=3e-4)
    assert point.holding_torque[0] == pytest.approx(sim.load * np.cos(np.pi / 4), abs=0.003)


def test_the_basis_grows_from_degree_two_because_the_joint_needs_it():
    settings, _, samples = scene("wide")
    rounds = learned("wide").rounds
    assert rounds[0].degree == 2 and rounds[0].cost > 1.1
    assert [tried.verdict for tried in rounds].count("kept") == 1
    linear = dataclasses.replace(settings, learning=LearningSettings(last_degree=2))
    assert ratio(learn([samples], linear).policy, "wide") == pytest.approx(1.26, abs=0.01)


def test_a_linear_law_that_is_kept_for_want_of_a_better_one_has_a_high_excess_cost(monkeypatch):
    monkeypatch.setattr(
        "radp_ros.adp.core.least_squares.excitation", lambda t: 1.0 * (t.shape[1] < 6)
    )
    settings, _, samples = scene("wide")
    result = learn([samples], settings)
    assert result.policy.point.metrics.degree == 2
    assert result.excess_cost > 0.02 > 10 * learned("wide").excess_cost


@pytest.mark.parametrize("name", ["reach", "wide"])
def test_the_last_value_lies_below_that_of_the_initial_gains(name):
    joint, result = scene(name)[0].joints[0], learned(name)
    shares = np.random.default_rng(0).uniform(-1, 1, (500, 2))
    states = shares * (joint.region_position, joint.region_velocity)
    states = states[result.policy.point.region.domain.gauge(states) <= 1]
    assert len(states) > 200
    assert np.all(
        (result.value(-1, states) > 0) & (result.value(-1, states) < result.value(0, states))
    )


def test_the_papers_unstable_gains_lead_to_the_same_policy():
    settings, _, samples = scene("reach")
    result = learn([samples], changed(settings, kp=0.5, kd=0.5))
    assert result.iterates[0].discount > 0 and result.iterates[-1].discount == 0
    usual = learned("reach").iterates[-1].policy_weights
    assert result.iterates[-1].policy_weights == pytest.approx(usual, abs=1e-4 * abs(usual).max())


@pytest.mark.parametrize("offset", [-0.9, 0.5])
def test_the_same_samples_serve_another_target(offset):
    settings, sim, samples = scene("wide")
    centre = column(settings.joints, "target")
    moved = changed(settings, target=centre[0] + offset)
    policy = learn([samples], moved, centre=centre).policy
    assert learned("wide").policy.point.covers(centre + offset)
    assert not learned("wide").policy.point.covers(centre + 5 * offset)
    starts = [(-offset, 0), (0.3, 0), (-0.3, 0), (0, 1.5), (0, -1.5)]
    assert cost_ratio(policy, make_task(sim, moved.joints[0], starts)) < 1.01


def test_scaling_the_whole_cost_changes_no_torque():
    settings, _, samples = scene("reach")
    scaled = changed(settings, cost_position=1e5, cost_velocity=1e3, cost_effort=1e3)
    torque = learn([samples], scaled).policy.torque([0.4], [1.0])
    assert torque == pytest.approx(learned("reach").policy.torque([0.4], [1.0]), rel=1e-6)


@pytest.mark.parametrize("target", [np.pi, -3.0, 4.0])
def test_epoch_stamps_and_wrapped_angles_change_nothing(target):
    joint = stranger(3)
    moved = changed(joint.settings, target=target, lower=target - 3, upper=target + 3)
    samples = dataclasses.replace(joint, joint=moved.joints[0]).log()
    wrapped = (samples.position + np.pi) % (2 * np.pi) - np.pi
    assert np.any(np.abs(wrapped - samples.position) > 6)
    logs = samples, Samples(samples.time + 1.7e9, wrapped, samples.command)
    plain, awkward = (learn([log], moved).policy.torque([target + 0.1], [0.2]) for log in logs)
    assert awkward == pytest.approx(plain, rel=1e-3)


def test_gaps_disorder_missing_values_and_a_knock_are_survived():
    settings, _, samples = scene("reach", rig=True)
    position, command = samples.position.copy(), samples.command.copy()
    position[[500, 2100]], position[3000], command[900:905] = np.nan, 0.0, np.nan
    command[1500:1550] += 3.0
    order = np.r_[0:700, 701, 700, 701, 702:2400, 2700 : len(position)]
    damaged = Samples(samples.time, position, command)[order]
    assert ratio(learn([damaged], settings).policy, "reach") < 1.005


def test_several_logs_are_pooled():
    settings, _, samples = scene("reach", rig=True)
    logs = [samples[first : first + 500] for first in range(0, 4000, 500)]
    logs = [dataclasses.replace(log, time=log.time - log.time[0]) for log in logs]
    result = learn(logs, settings)
    assert result.policy.point.metrics.seconds > 5 and ratio(result.policy, "reach") < 1.005


def test_a_long_log_is_thinned_to_its_motion(monkeypatch):
    monkeypatch.setattr(conditioning, "MOST_SAMPLES", 15_000)
    settings, _, samples = scene("reach", rig=True)
    order = np.r_[np.zeros(100_000, dtype=int), : len(samples.time)]
    log = dataclasses.replace(samples[order], time=np.arange(len(order)) / 500)
    assert ratio(learn([log], settings).policy, "reach") < 1.005


@pytest.mark.parametrize(("seed", "signal"), list(enumerate(SIGNALS * 2, 100)))
def test_an_unknown_joint_is_learned_from_any_rich_signal(seed, signal):
    joint = stranger(seed)
    policy = learn([joint.log(signal, seed=seed)], joint.settings).policy
    assert joint.excess(policy) < 1.02 and joint.unrest(policy) < 0.01


def test_the_fitted_model_answers_as_the_true_arm_does():
    settings, sim, _ = scene("reach")
    sim, joints = dataclasses.replace(sim, integrator_time=0.0), settings.joints
    model = fit_motion(smooth_motion([record(settings, sim, 4)], joints), joints).model
    error, speed, gained = np.array([[0.2], [1.0], [3.0]])
    torque = sim.load * np.cos(np.pi / 4 + error) + sim.inertia * gained
    assert model.torque(error, speed, gained) == pytest.approx(torque, rel=0.01)
    assert model.acceleration(error, speed, torque) == pytest.approx(gained, rel=0.01)
    linear = model.linearise(error)
    assert linear.stiffness[0] == pytest.approx(-sim.load * np.sin(np.pi / 4 + error), rel=0.01)
    assert linear.acceleration(0 * error, speed, torque) == pytest.approx(gained, rel=0.01)
