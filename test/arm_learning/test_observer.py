"""Payloads and collisions, seen through the learned model on the rig's true motion."""

from functools import cache

import numpy as np
import pytest
from arm_learning.arms import case, plain, plain_law
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.rigid_body.rig import waves
from radp_ros.policy.arm.observer import LoadObserver
from radp_ros.policy.arm.payload import PayloadEstimator

CENTRE = (0.3, 0.0, 0.02)


def watch(samples, most, batch=3):
    """Return the observer, the first collision with its time, and the masses on the way."""
    law, masses = plain_law(), []
    dynamics = law.model.new_dynamics()
    observer = LoadObserver(law, dynamics, most)
    for first in range(0, len(samples.time), batch):
        part = samples[first : first + batch]
        if hit := observer.update(part.time, part.position, part.command):
            return observer, (part.time[-1], hit), masses
        dynamics.set_payload(observer.payload)
        masses.append(observer.payload[0])
    return observer, None, masses


@cache
def carrying(mass, still=False):
    loaded = case()
    loaded.rig.grasp(mass, CENTRE)
    if still:
        return loaded.rig.follow(waves(loaded.lower, loaded.lower, 0), 8.0)
    return loaded.motion(4.0, seed=3, shake=0.0)


@pytest.mark.parametrize("most", [0.0, 3.0])
def test_free_motion_is_no_collision(most):
    observer, hit, _ = watch(plain()[0].motion(8.0, seed=4, shake=0.0), most)
    assert hit is None and observer.payload[0] < 0.1


@pytest.mark.parametrize("most", [0.0, 3.0])
def test_a_sideways_push_is_noticed_within_a_tenth_of_a_second(most):
    usual = plain()[0]
    rig, pose = usual.rig, usual.poses()[0]
    (kp, kd), weight = rig.gains(pose), rig.rigid(pose, 0 * pose, 0 * pose)
    push = rig.effort * [0.2, 0, 0]
    samples = rig.run(
        pose, 1.5, lambda _, q, v: weight + kp * (pose - q) - kd * v, lambda t: push * (t > 1)
    )
    time, hit = watch(samples, most)[1]
    assert 1 < time < 1.1 and hit.joint == 0 and hit.torque > 0


def test_a_payload_within_the_limit_is_weighed():
    observer, hit, _ = watch(carrying(1.5), 3.0)
    assert hit is None and observer.payload[0] == pytest.approx(1.5, rel=0.05)
    assert observer.payload[[1, 3]] / 1.5 == pytest.approx([0.3, 0.02], abs=0.03)


@pytest.mark.parametrize(("mass", "most"), [(1.5, 0.0), (5.0, 1.0)])
def test_a_load_beyond_the_limit_is_a_collision(mass, most):
    assert watch(carrying(mass), most)[1] is not None


def test_the_estimate_does_not_drift_at_rest():
    _, hit, masses = watch(carrying(1.5, still=True), 3.0)
    assert hit is None and masses[-1] > 0.5 and np.ptp(masses[len(masses) // 4 :]) < 1e-9


def test_the_torque_is_the_same_however_the_samples_are_batched():
    samples = plain()[1][:600]
    torques = [watch(samples, 0.0, batch)[0].external for batch in (1, 200)]
    assert torques[0] == pytest.approx(torques[1], abs=1e-6)


def test_a_gap_or_a_nan_is_no_collision():
    samples = plain()[1]
    broken = samples[np.r_[:400, 550:1000]]
    broken.position[200, 1] = np.nan
    assert watch(broken, 0.0)[1] is None


@settings(max_examples=30)
@given(st.integers(0, 1000))
def test_no_torque_takes_the_estimate_out_of_bounds(seed):
    random = np.random.default_rng(seed)
    estimator = PayloadEstimator(plain_law().model.chain, 2.0, np.zeros(4))
    for _ in range(20):
        columns, torque = random.normal(0, 5, (3, 4)), random.normal(0, 100, 3)
        estimator.update(columns, torque, np.full(3, 0.1), random.uniform(size=3), 0.01)
        mass, moment = estimator.payload[0], np.linalg.norm(estimator.payload[1:])
        assert 0 <= mass <= 2 and moment <= mass * estimator.reach + 1e-12
