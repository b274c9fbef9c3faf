"""Springy joints, judged on the closed form of two bodies and a spring."""

import dataclasses
from functools import cache

import numpy as np
import pytest
import scipy.linalg
import scipy.signal
from hypothesis import given, settings, strategies
from learning.scenes import HUM, changed, learned, record, refusal, scene

from benchmarks.hard.joints import cobot_elbow, light_joint
from radp_ros.dynamics.frequency.notch import Notch, NotchFilters
from radp_ros.errors import NotLearnable
from radp_ros.learning.completion import complete
from radp_ros.learning.learn import learn
from radp_ros.learning.online import OnlineLearner
from radp_ros.policy.exchange import Request
from radp_ros.policy.notes import notes
from radp_ros.sim.mechanics import spring_constants

CASES = {"cobot": cobot_elbow(30.0), "belt": light_joint(25.0)}
SETTINGS, SIM = CASES["cobot"]


@cache
def log(name="cobot", hum=HUM):
    return dataclasses.replace(record(*CASES[name], 8, size=1.5, hum=hum), effort=None)


@cache
def point_of(name="cobot", hum=HUM):
    return learn([log(name, hum)], CASES[name][0]).policy.point


def plant(sim, target):
    """Return A, B and C for (motor, link, their speeds, the motor's torque), with no friction."""
    motor = sim.inertia * sim.motor_share
    link = sim.inertia - motor
    spring, damper = spring_constants(sim, motor, link)
    across, drift = np.array([[1.0, -1.0], [-1.0, 1.0]]), np.zeros((5, 5))
    stiffness = spring * across - np.diag([0, sim.load * np.sin(target)])
    damping = damper * across + np.diag([sim.viscous, 0])
    drift[:2, 2:4] = np.eye(2)
    drift[2:4] = np.hstack([-stiffness, -damping, [[1], [0]]]) / [[motor], [link]]
    drift[4, 4] = -1 / sim.actuator_time
    return drift, np.eye(5)[4] / sim.actuator_time, np.eye(5)[int(sim.encoder_side == "link")]


def holds(point, gain, notch=None, sim=SIM):
    """Return whether the true sampled loop, with its period of lag, has all poles inside."""
    (drift, push, seen), period = plant(sim, point.target[0]), 1 / sim.rate
    held = scipy.linalg.expm(np.block([[drift, push[:, None]], [np.zeros(6)]]) * period)
    ahead, behind = scipy.signal.ss2tf(held[:5, :5], held[:5, 5:], seen, 0)
    (kp, kd), smoothing = gain[0], point.metrics.velocity_filter
    low_pass = np.array([period + smoothing, -smoothing])
    b0, b1, b2, a1, a2 = notch.coefficients(period) if notch else (1, 0, 0, 0, 0)
    law = np.convolve(kp * low_pass + kd * np.array([1, -1]), [b0, b1, b2])
    lags = np.convolve(np.convolve(low_pass, [1, a1, a2]), [1, 0])
    poles = np.roots(np.polyadd(np.convolve(behind, lags), np.convolve(ahead[0], law)))
    return np.abs(poles).max() < 1


@pytest.mark.parametrize("name", CASES)
def test_the_bode_plot_is_the_true_joints(name):
    point, sim = point_of(name), CASES[name][1]
    bode = point.measured_loop().bode(0)
    drift, push, seen = plant(sim, point.target[0])
    s = 2j * np.pi * bode.frequency
    true = np.linalg.inv(s[:, None, None] * np.eye(5) - drift) @ push @ seen
    true *= np.exp(-s * (sim.lag + 0.5 / sim.rate))
    error = np.abs(bode.measured / true - 1)[(bode.frequency > 2) & (bode.frequency < 50)]
    assert np.median(error) < 0.06 and np.percentile(error, 90) < 0.25
    assert point.shaping.responses[0].resonance == pytest.approx(sim.resonance, abs=1.0)
    assert not point.unmeasured


def test_an_optimum_that_would_ring_gets_a_notch_and_stateless_gains_that_do_not():
    point = point_of()
    assert not holds(point, np.array([[1010.0, 113.0]]))
    assert holds(point, point.gain, point.shaping.notches[0]) and not holds(point, point.gain)
    assert all(holds(point, -law.slope) for law in (point.robust, point.optimal))
    assert point.shaping.price < 1.2 < point.shaping.unfiltered_price
    (note,) = notes(point)
    assert "notch at" in note and f"costs {point.shaping.price:.2f} times" in note


def test_the_gain_margin_is_the_true_joints():
    point = point_of()
    most, notch = point.metrics.gain_margin * point.gain, point.shaping.notches[0]
    assert holds(point, 0.8 * most, notch) and not holds(point, 1.25 * most, notch)


@pytest.mark.parametrize("rig", [False, True])
def test_a_rigid_joint_keeps_its_optimum(rig):
    point = learned("reach", rig, HUM).policy.point
    assert point.shaping.price == 1 and not point.unmeasured and notes(point) == []


def test_a_slow_log_claims_little_and_is_completed_by_a_measurement():
    point = point_of(hum=0.0)
    assert point.unmeasured and point.shaping.measured_to[0] < 20 and not holds(point, point.gain)
    assert "margins hold only up to" in notes(point)[0]
    whole = complete(point, log())
    assert not whole.unmeasured and holds(whole, whole.gain, whole.shaping.notches[0])
    assert whole.shaping.price < 1.2 and holds(whole, -whole.robust.slope)


def test_a_measurement_needs_no_torque_sensor():
    samples = dataclasses.replace(scene("reach", hum=HUM)[2], effort=None)
    point = learned("reach").policy.point
    assert point.unmeasured and not complete(point, samples).unmeasured


def test_a_measurement_that_shows_too_little_asks_for_more_and_at_last_lowers_the_gains():
    point, slow = point_of(hum=0.0), log(hum=0.0)
    with pytest.raises(NotLearnable, match="known only up to") as caught:
        complete(point, slow)
    assert caught.value.retry
    last = complete(point, slow, last_round=True)
    assert not last.unmeasured and holds(last, last.gain, last.shaping.notches[0])


def test_the_online_learner_asks_for_more_motion_until_it_has_measured():
    learner = OnlineLearner(SETTINGS, {"one": log(hum=0.0)}.get)
    asked = Request("one", 1, SETTINGS.joints, "one", np.array([0.3]), 0, False)
    answer = learner.answer(asked)
    assert (answer.check, answer.retry) == ("response", True)
    point = learner.answer(dataclasses.replace(asked, last_round=True)).policy.point
    assert holds(point, point.gain, point.shaping.notches[0])


def test_initial_gains_that_would_ring_too_are_refused():
    error = refusal(log(), changed(SETTINGS, kp=900.0, kd=100.0))
    assert (error.check, error.retry) == ("resonance", False) and "initial.kd" in error.message


def test_lowered_gains_must_still_cover_the_declared_uncertainty():
    error = refusal(log(), changed(SETTINGS, uncertainty_gain=0.5))
    assert error.check == "robustness" and "do not ring" in error.message


@settings(max_examples=25, deadline=None, derandomize=True)
@given(strategies.floats(5, 200), strategies.floats(0.1, 1.5), strategies.floats(0, 1))
def test_the_notch_filters_as_scipys_bilinear_transform_does(centre, width, depth):
    warped = 1000 * np.tan(np.pi * centre / 500)
    analog = ([1, 2 * share * width * warped, warped**2] for share in (depth, 1))
    torque = np.random.default_rng(0).normal(size=50)
    wanted = torque[0] + scipy.signal.lfilter(
        *scipy.signal.bilinear(*analog, 500), torque - torque[0]
    )
    filters = NotchFilters([None, Notch(centre, width, depth)], 0.002)
    got = np.array([filters([value, value]) for value in torque])
    assert got == pytest.approx(np.column_stack([torque, wanted]), abs=1e-9)
