"""The scheduled gains against Riccati's on the true arm, and on springs that the rig hides."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from arm_learning.arms import case, plain, plain_law

from benchmarks.arms.robots import linear_ratios, riccati_gain
from benchmarks.rigid_body.rig import waves
from benchmarks.rigid_body.true_loop import Springs, rigid_optimum
from radp_ros.learning.arm.design import cost_of
from radp_ros.learning.arm.gains import iterate
from radp_ros.settings import Settings


def test_policy_iteration_ends_at_riccatis_gain():
    law = plain_law()
    linear = law.model.dynamics.linearise(law.lower)
    riccati = riccati_gain((linear.inertia, linear.damping, linear.stiffness), Settings(law.joints))
    assert iterate(linear, cost_of(law.joints))[-1] == pytest.approx(riccati, rel=1e-4, abs=1e-3)


@pytest.mark.parametrize("stiffness", [None, 0.2])
def test_the_schedule_is_optimal_on_the_true_arm_all_over_the_workspace(stiffness):
    usual, samples, result = plain()
    if stiffness:  # So soft that gravity decides the gains.
        values = {f"{name}.cost.position": stiffness for name in usual.rig.names}
        result = usual.learn(samples, values=values)
    law = result.policy.arm
    for pose in usual.poses(20):
        true = usual.rig.linearised(pose)
        assert linear_ratios(true, Settings(law.joints), law.gain(pose))[0] < 1.02


def test_beyond_the_workspace_the_gains_are_those_of_its_edge():
    law = plain_law()
    assert np.array_equal(law.gain(law.upper + 1), law.gain(law.upper))
    assert not np.allclose(law.gain(law.lower), law.gain(law.upper), rtol=0.05)


def test_a_log_claims_only_what_it_excited_until_the_rest_is_measured():
    coarse = case(step=4e-4)
    path = waves(coarse.lower, coarse.upper, 0)
    exact = replace(coarse.rig, step=1e-9).follow(path, 10.0)
    smooth = replace(exact, position=np.round(exact.position / 4e-4) * 4e-4)
    result = coarse.learn(smooth, "log")
    law = result.policy.arm
    assert not law.shaping.complete and any("margins hold only" in it for it in result.notes)
    measured = coarse.learn(coarse.motion(6.0), "measure", law).policy.arm
    assert measured.shaping.complete and measured.model is law.model
    assert measured.shaping.measured_to.min() > 2 * law.shaping.measured_to.min()


@cache
def springy():
    """Return an arm with springs at 30 Hz, moved under gains soft enough for them."""
    arm = case(resonance=30.0, period=0.002, bandwidth=4.0)
    start = waves(arm.lower, arm.upper, 0)(0.0)[0]
    springs = Springs(arm.rig.rotor, *arm.rig.springs(start), arm.rig.period)
    return arm, springs, arm.learn(arm.motion(12.0))


def test_springs_get_notches_and_neither_law_rings_where_the_optimum_would():
    arm, springs, result = springy()
    law = result.policy.arm
    for pose in arm.poses():
        true = arm.rig.linearised(pose)
        assert springs.growth(true, law, rigid_optimum(true, law), False) > 0
        for filtered in (True, False):
            assert springs.growth(true, law, law.gain(pose, filtered=filtered), filtered) < 0
    assert 1 <= law.shaping.price < law.shaping.unfiltered_price
    assert any("resonates" in note and "notch" in note for note in result.notes)
    assert arm.torque_error(law) < 0.03
