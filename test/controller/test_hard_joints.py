"""Joints that are springy, sticky, late or near an obstacle, judged on the true plant."""

import copy
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from controller.rigs import configured, reaches, started

from benchmarks.hard import mishaps
from benchmarks.hard.joints import cobot_elbow, hard_joint, light_joint
from benchmarks.hard.judge import judge
from benchmarks.hard.mishaps import since, taken_to
from benchmarks.limits import limits_passed


def changed(case, **fields):
    return case[0], replace(case[1], **fields)


def passed(loop):
    return limits_passed(loop.trace(), loop.controller.settings)


def test_a_spring_at_thirty_hertz_costs_little():
    assert mishaps.price_of_a_spring(30.0) < 1.2


@pytest.mark.parametrize(
    "case",
    [
        cobot_elbow(25.0),
        light_joint(25.0),
        changed(light_joint(), lag_spread=0.02),
        changed(cobot_elbow(), stiction=8.0, stribeck=0.02),
        hard_joint(24),
        hard_joint(221),
        hard_joint(226),
        hard_joint(269),
        hard_joint(87),  # It leans on its stiction until the trim has grown.
        hard_joint(253),  # Without a notch, hardly any gains beat the initial ones.
        hard_joint(30_241),  # A knock makes its link swing at 10 Hz.
        hard_joint(40_278),  # With no load, its backlash hides how stiff and sharp its spring is.
    ],
    ids=str.split("link belt delay stiction seeded soft ringing gap leaning stalled knocked loose"),
)
def test_it_runs_with_no_false_verdict_and_beats_the_initial_gains(case):
    judged = judge(*case)
    assert (judged.phase, judged.limits, judged.stayed) == ("run", (), True), judged
    assert not judged.oscillates and judged.cost_ratio < 1.1


@pytest.mark.parametrize(
    "case",
    [
        changed(light_joint(25.0), actuator_gain=-1.0),
        *(hard_joint(seed, True) for seed in range(5)),
        hard_joint(10_000, True),  # Its antiresonance is at the first tone's frequency.
        hard_joint(228, True),  # Its motor swings back after the reversal, as if that were wrong.
        hard_joint(253, True),  # It rings while it is braked, which is no guide to the load.
    ],
)
def test_a_wrong_sign_is_proven_and_the_joint_kept_up(case):
    loop = taken_to(case, "run")
    loop.run(1.0)
    assert "sign to -1" in loop.status.cause and "test torque" in loop.status.cause
    assert not passed(loop)


def test_a_runaway_that_does_not_answer_our_torque_gets_no_verdict_on_the_sign():
    loop = started(*light_joint())
    start, began = loop.rig.position[0], loop.time

    def drifting(reading):
        gone = min(0.02 * np.expm1(25 * min(loop.time - began, 1.0)), 0.5 + 0.05 * loop.time)
        return [reading._replace(position=[start + gone])]

    loop.driver = drifting
    cause = reaches(loop, "fault", within=8.0).status.cause
    assert "did not show why" in cause and ".sign" not in cause


@pytest.mark.parametrize(("distance", "resonance"), [(0.12, 0.0), (-0.12, 30.0)])
def test_a_table_is_touched_once_and_gently(distance, resonance):
    loop = mishaps.beside_a_table(distance, resonance)
    trace, cause = loop.trace(), loop.status.cause
    assert len(loop.rig.touches) == 1 and np.abs(trace.torque).max() < 0.8 * 120.0
    assert trace.phases == ["approach", "explore", "hold"] and "elbow touched" in cause
    assert float(cause.split()[4]) == pytest.approx(0.3 + distance, abs=0.01)
    assert not loop.rig.mechanics.contact() and abs(loop.rig.velocity[0]) < 0.01


def test_a_hard_stop_is_a_contact_and_no_frozen_encoder():
    loop = taken_to(changed(light_joint(), upper_stops=(1.1,)), "run")
    loop.run(1.0)
    assert "elbow touched something" in loop.status.cause and loop.rig.position[0] < 1.05


def test_an_arm_backs_off_as_a_whole():
    pytest.importorskip("mujoco")
    loop = taken_to(configured("small_arm", upper_stops=(2.5, 1.08, 2.5)), "run")
    loop.run(1.5)
    assert "shoulder touched" in loop.status.cause and loop.rig.position[1] < 1.07
    assert not passed(loop)


@cache
def exploring(resonance):
    return taken_to(light_joint(resonance), "explore")


@pytest.mark.parametrize(("resonance", "speed"), [(0.0, 3.0), (0.0, -3.0), (25.0, -3.0)])
def test_braking_after_a_gap_only_takes_energy_out(resonance, speed):
    loop, back = mishaps.coasting(exploring(resonance), speed)
    onward = since(loop, back).velocity[:, 0] * np.sign(speed)
    assert onward[0] > 3.0 and onward.max() < 1.1 * onward[0] and onward.min() > -0.5
    assert not passed(loop) and abs(onward[-1]) < 0.2


def test_a_joint_that_coasted_past_a_limit_comes_back_slowly():
    loop, back = mishaps.coasting(exploring(0.0), 3.0, gap=0.35)
    speed = since(loop, back).velocity[:, 0]
    assert speed[0] > 8.0 and speed.min() > -1.5
    assert "elbow.upper" in passed(loop) and 2.0 < loop.rig.position[0] < 2.4


@cache
def running():
    loop = taken_to(light_joint(), "run")
    loop.run(1.0)
    return loop


@pytest.mark.parametrize("knock", [-12.0, 12.0])
def test_a_joint_comes_back_from_a_push_slower_than_it_left(knock):
    loop = copy.deepcopy(running())
    began = loop.time
    loop.rig.push([knock])
    loop.run(0.08)
    loop.rig.push([0.0])
    loop.run(2.0)
    away = since(loop, began).velocity[:, 0] * np.sign(knock)
    assert -away.min() < 0.7 * away.max() and abs(away[-1]) < 0.05 and not passed(loop)


def test_an_oscillation_fault_ends_the_oscillation_and_asks_for_less_gain():
    loop, found = mishaps.overdamped()
    assert float(loop.status.cause.split()[3]) == pytest.approx(15, abs=1)
    assert "Lower elbow.initial.kd" in loop.status.cause
    assert mishaps.swing(loop, found + 2.0) < 2.0 and not passed(loop)


def test_a_doubled_load_is_held_as_well_as_the_learned_law_holds_it():
    loop, loaded = mishaps.load_doubled(running(), light_joint()[1].mass)
    assert loop.status.phase == "hold" and "payload" in loop.status.cause
    assert np.ptp(since(loop, loaded).position) < 0.27
    assert np.ptp(since(loop, loaded + 1.0).position) < 0.04


def test_a_motor_that_pauses_on_its_spring_has_not_caught_the_load():
    settings, sim = hard_joint(253)
    loop = started(settings, sim)
    loop.run(1.0)
    assert loop.status.phase == "approach" and np.ptp(loop.trace().position) < 0.25


def test_a_bad_refit_is_not_taken_for_a_contact():
    """At 128 Hz with 31 ms of lag, an early refit of this joint is far off."""
    joints = pytest.importorskip("benchmarks.joints.random_joints")
    assert taken_to(joints.random_joint(198), "run").controller.phase == "run"
