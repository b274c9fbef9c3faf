"""What users of real drivers report, each as an input."""

import dataclasses
import math
import random

import numpy as np
import pytest
from controller.rigs import RIG, configured, in_phase, kept_limits, plain, reaches, started

from benchmarks.joints.optimum import cost_ratio, make_task
from radp_ros.control.controller import Controller
from radp_ros.control.estimation.states import Reading, StateReader
from radp_ros.sim.loop import Loop


def torques(driver=None, settings_and_sim=None):
    loop = Loop(*(settings_and_sim or plain(**RIG)))
    loop.driver = driver or loop.driver
    assert loop.start()
    loop.run(3.5)
    assert loop.controller.phase == "explore", loop.status
    return loop.trace().torque


def among_others(reading):
    pairs = [*zip(reading.names, reading.position, strict=True), ("wheel", 1e3), ("jaw", math.nan)]
    random.Random(reading.stamp_ns).shuffle(pairs)
    return [Reading(reading.stamp_ns, *map(list, zip(*pairs, strict=True)))]


def with_strangers(reading):
    return [Reading(reading.stamp_ns + 5, ["wheel"], [0.0]), reading, Reading(0, [], [])]


def filled(value):
    return lambda reading: [reading._replace(velocity=value, effort=value)]


def a_turn_away(reading):
    return [reading._replace(position=[reading.position[0] - math.tau])]


def on_another_clock(reading):
    return [reading._replace(stamp_ns=reading.stamp_ns + 1_800_000_000 * 10**9)]


@pytest.mark.parametrize(
    "driver",
    [
        among_others,
        with_strangers,
        filled(()),
        filled((math.nan,)),
        filled((-3.5e-308,)),
        a_turn_away,
        on_another_clock,
        lambda reading: [reading, reading],
    ],
)
def test_the_same_motion_told_another_way_gives_the_same_commands(driver):
    np.testing.assert_allclose(torques(driver), torques(), atol=1e-3)


def test_joints_split_over_messages_are_put_together():
    settings, _ = plain()
    joints = tuple(dataclasses.replace(settings.joints[0], name=name) for name in "abc")
    reader = StateReader(dataclasses.replace(settings, joints=joints))
    for step in range(1, 4):
        stamp, now = step * 2_000_000, step * 0.002
        assert reader.read(Reading(stamp, ["c", "x", "a"], [0.3, 9.0, 0.1]), now) is None
        state = reader.read(Reading(stamp, ["b"], [0.2]), now)
        assert (state.stamp_ns, state.position) == (stamp, [0.1, 0.2, 0.3])


def test_a_joint_that_is_not_heard_is_named_beside_those_that_are():
    controller = Controller(plain()[0])
    controller.on_state(Reading(1, ["Elbow", "wrist"], [0.0, 0.0]), 0.0)
    assert "`elbow`; the joints heard are `Elbow`" in controller.status(0.0).cause


def test_zero_stamps_give_one_warning_and_a_policy():
    settings, sim = plain(**RIG)
    loop = Loop(settings, sim)
    loop.driver = lambda reading: [reading._replace(stamp_ns=0)]
    assert loop.start()
    reaches(loop, "run")
    assert len(loop.status.warnings) == 1 and "arrival times" in loop.status.warnings[0]
    assert cost_ratio(loop.result.policy, make_task(sim, settings.joints[0])) < 1.02


def test_an_angle_that_wraps_inside_the_region_is_unwrapped():
    settings, sim = plain({"target": 3.0, "lower": 1.4, "upper": 4.6}, wrap=True, **RIG)
    loop = reaches(started(settings, sim), "run")
    assert loop.trace().position.max() > 3.6 and kept_limits(loop, settings.joints)
    assert cost_ratio(loop.result.policy, make_task(sim, settings.joints[0])) < 1.02


def with_zeros(reading):
    zeros = [Reading(reading.stamp_ns + 1, reading.names, [0.0])]
    return [reading, *zeros * (reading.stamp_ns % 100_000_000 == 0)]


def test_a_second_publisher_of_zeros_prevents_the_start():
    loop = Loop(*plain())
    loop.driver = with_zeros
    assert not loop.start(2.0)
    assert "second publisher" in loop.status.cause and loop.command is None


def test_a_second_publisher_of_zeros_is_a_fault_with_no_kick():
    loop = in_phase("run")
    holding, since, loop.driver = loop.command.torque[0], loop.time, with_zeros
    loop.run(0.5)
    assert loop.status.phase == "fault" and "second publisher" in loop.status.cause
    trace = loop.trace()
    assert np.abs(trace.torque[trace.time > since] - holding).max() < 0.3


@pytest.mark.parametrize("delay", np.linspace(0.0, 4.0, 9))
def test_a_frozen_position_is_a_fault_before_the_torque_winds_up(delay):
    loop = reaches(in_phase("approach"), "explore")
    loop.run(delay)
    frozen, since = loop.command.position, loop.time
    loop.driver = lambda reading: [reading._replace(position=frozen)]
    reaches(loop, "fault", within=3.0)
    trace = loop.trace()
    assert "frozen" in loop.status.cause
    assert loop.command.torque == loop.controller.safe_effort
    assert np.abs(trace.torque[trace.time > since]).max() < 9.0


@pytest.mark.parametrize("rig", [{}, RIG, {"gravity": 0.0}, {"gravity": 0.0, **RIG}])
def test_a_joint_that_moves_against_the_command_is_told_so_and_held(rig):
    loop = started(*plain(actuator_gain=-1.0, **rig))
    reaches(loop, "fault", within=3.0).run(2.0)
    assert "elbow.sign" in loop.status.cause
    assert kept_limits(loop) and abs(loop.rig.velocity[0]) < 0.1


def test_thirty_hertz_is_enough_for_a_gentle_cost():
    settings, sim = plain({"cost_position": 9.0, "cost_velocity": 0.1}, rate=30.0)
    loop = reaches(started(settings, sim), "run")
    assert cost_ratio(loop.result.policy, make_task(sim, settings.joints[0])) < 1.05
    assert kept_limits(loop)


def test_thirty_hertz_with_a_stiff_cost_is_refused_with_the_rate_needed():
    loop = reaches(started(*plain({"cost_position": 2000.0}, rate=30.0)), "hold", within=60.0)
    assert loop.refusal.check == "rate" and "Hz" in loop.status.cause and kept_limits(loop)


def test_thirty_hertz_with_stiff_initial_gains_says_the_rate_needed():
    loop = started(*plain({"kp": 60.0, "kd": 4.0, "initial_effort": 2.0}, rate=30.0, lag=0.03))
    reaches(loop, "fault", within=5.0)
    assert "30 Hz" in loop.status.cause and "They need about" in loop.status.cause


def test_a_rate_too_low_for_the_region_is_refused_at_the_start():
    loop = Loop(*plain(rate=8.0))
    assert not loop.start(4.0) and "at least 11 Hz" in loop.status.cause


def test_a_rough_rig_is_learned_inside_its_stops():
    rough = {"jitter": 4e-4, "loss": 0.05, "backlash": 0.002, "position_noise": 1e-4, **RIG}
    settings, sim = configured("reach", {"disturbance": "none"}, saturation=12.0, **rough)
    loop = reaches(started(settings, sim), "run")
    assert cost_ratio(loop.result.policy, make_task(sim, settings.joints[0])) < 1.02
    assert kept_limits(loop)
