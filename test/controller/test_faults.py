"""What goes out when feedback is lost or the joint misbehaves."""

import math
from dataclasses import replace

import numpy as np
import pytest
from controller.rigs import RIG, configured, error, in_phase, kept_limits, plain, reaches, started
from hypothesis import given, settings
from hypothesis import strategies as some

from radp_ros.control.estimation.online_model import OnlineModel
from radp_ros.control.estimation.states import Reading

ACTIVE = ("approach", "explore", "solve", "settle", "run")


@pytest.mark.parametrize("phase", ACTIVE)
@pytest.mark.parametrize("trouble", ["silence", "stale", math.nan, math.inf])
def test_bad_states_give_the_safe_effort_within_100_ms(phase, trouble):
    loop = in_phase(phase)
    stamp = loop.command.stamp_ns
    loop.driver = lambda reading: {
        "silence": [],
        "stale": [reading._replace(stamp_ns=stamp)],
    }.get(trouble, [reading._replace(position=[trouble])])
    reaches(loop, "fault", within=0.1)
    assert loop.command.torque == loop.controller.safe_effort
    assert ("stale" if isinstance(trouble, str) else "not finite") in loop.status.cause
    if phase != "approach":
        assert loop.command.torque[0] == pytest.approx(2.05, abs=0.2)


def test_the_safe_effort_goes_out_at_once_despite_the_rate_limit():
    loop = started(*plain({"safe_effort": -1.0, "max_effort_rate": 30.0}, rate=100.0))
    reaches(loop, "explore")
    loop.driver = lambda reading: []
    reaches(loop, "fault", within=0.1)
    assert loop.command.torque == [-1.0]


def test_a_fault_latches_holds_once_states_are_back_and_ends_on_start():
    loop = in_phase("run")
    sound, loop.driver = loop.driver, lambda reading: []
    loop.run(0.3)
    assert not loop.controller.start(loop.time).ok
    loop.driver = sound
    loop.run(0.5)
    loop.rig.push([0.8])
    loop.run(4.0)
    assert loop.status.phase == "fault" and error(loop) < 0.15
    assert not loop.controller.relearn(loop.time).ok
    loop.rig.push([0.0])
    assert loop.controller.start(loop.time).ok
    assert "explore" not in reaches(loop, "run").trace().phases[-4:]


@pytest.mark.parametrize("start", [(), (0.0,)])
def test_the_papers_gains_are_noticed_not_to_hold(start):
    loop = started(*plain({"kp": 0.5, "kd": 0.5}, start=start))
    reaches(loop, "fault", within=30.0)
    loop.run(4.0)
    assert "cannot hold" in loop.status.cause and "initial.kp" in loop.status.cause
    assert kept_limits(loop) and np.ptp(loop.trace().position[-500:]) < 0.15


def test_a_stuck_joint_that_comes_free_is_held():
    loop = reaches(started(*plain(stiction=50.0)), "fault", within=10.0)
    loop.rig.mechanics.configure(plain()[1])
    loop.run(5.0)
    assert loop.status.phase == "fault" and error(loop) < 0.5 and kept_limits(loop)
    assert abs(loop.rig.velocity[0]) < 0.1


def test_a_stuck_joint_is_not_pushed_ever_harder():
    loop = started(*plain(stiction=50.0))
    reaches(loop, "fault", within=10.0)
    assert "stuck" in loop.status.cause
    assert np.abs(loop.trace().torque).max() < 0.4 * 15.0


@pytest.mark.parametrize("payload", [-2.0, 3.0])
def test_a_new_payload_makes_the_monitor_fall_back(payload):
    loop = in_phase("run")
    loop.rig.push([payload])
    reaches(loop, "hold", within=0.4)
    loop.run(4.0)
    assert "payload" in loop.status.cause and loop.status.phase == "hold"
    assert abs(loop.rig.velocity[0]) < 0.05 and kept_limits(loop)


def test_a_policy_is_not_resumed_under_the_payload():
    loop = in_phase("run")
    loop.rig.push([-2.0])
    reaches(loop, "hold", within=1.0)
    assert loop.controller.start(loop.time).ok
    reaches(loop, "hold")
    assert loop.trace().phases[-2:] == ["approach", "settle"]


def test_with_a_wider_tolerance_the_policy_works_against_the_payload():
    config, sim = plain(**RIG)
    config = replace(config, control=replace(config.control, monitor_tolerance=10.0))
    loop = reaches(started(config, sim, in_phase("run").controller.policy), "run")
    loop.rig.push([-2.0])
    loop.run(3.0)
    assert loop.status.phase == "run" and 0.05 < error(loop) < 0.25


def test_a_small_load_is_trimmed_away():
    loop = in_phase("run")
    loop.rig.push([-0.35])
    loop.run(0.4)
    assert error(loop) > 0.01
    loop.run(6.0)
    assert loop.status.phase == "run" and error(loop) < 0.002


def test_an_oscillating_policy_is_dropped():
    loop, late = in_phase("run"), []

    def delayed(reading):
        late.append(reading.position)
        return [reading._replace(position=late[max(len(late) - 18, 0)])]

    loop.driver = delayed
    loop.rig.push([0.3])
    reaches(loop, "hold", within=3.0)
    loop.run(3.0)
    assert loop.status.phase == "hold" and kept_limits(loop)


numbers = some.one_of(some.floats(0.7, 0.9), some.floats())
readings = some.builds(
    Reading,
    some.integers(0, 2**62),
    some.lists(some.sampled_from(["elbow", "wrist"]), max_size=3),
    some.lists(numbers, max_size=3),
    some.just(()),
    some.lists(numbers, max_size=3),
)
calls = some.sampled_from(["start", "stop", "release", "relearn", "wait"])


@settings(max_examples=60, deadline=None, derandomize=True)
@given(some.lists(some.one_of(readings, calls), max_size=25))
def test_whatever_comes_every_command_is_finite_and_inside_the_limit(events):
    loop = started(*plain(**RIG))
    controller = loop.controller
    for event in events:
        if isinstance(event, Reading):
            command = controller.on_state(event, loop.time)
            assert command is None or abs(command.torque[0]) <= 15.0
        elif event == "wait":
            loop.run(0.35)
        else:
            getattr(controller, event)(loop.time)
        loop.run(0.01)
        assert loop.command is None or abs(loop.command.torque[0]) <= 15.0


@pytest.mark.parametrize(
    ("change", "cause"),
    [({"position": []}, "1 names but 0 positions"), ({"effort": [math.nan]}, "effort of `elbow`")],
)
def test_a_state_that_lacks_a_value_is_a_fault(change, cause):
    loop = started(*configured("slow_actuator"))
    loop.driver = lambda reading: [reading._replace(**change)]
    assert cause in reaches(loop, "fault", within=0.02).status.cause


def test_a_torque_that_is_not_finite_is_never_sent():
    loop = in_phase("run")
    loop.controller.machine.loop.law.trim[0] = math.nan
    reaches(loop, "fault", within=0.02)
    assert "torque that is not finite" in loop.status.cause and math.isfinite(
        loop.command.torque[0]
    )


def test_a_push_past_a_limit_is_a_fault():
    loop = in_phase("run")
    loop.rig.push([19.0])
    loop.run(1.0)
    assert loop.status.phase == "fault" and "outside its limits" in loop.status.cause


def test_a_joint_that_never_comes_to_rest_is_a_fault():
    loop = in_phase("approach")
    for half_swing in range(60):
        loop.rig.push([0.6 * (-1) ** half_swing])
        loop.run(0.25)
    assert "does not come to its target" in loop.status.cause


def test_a_wrong_sign_is_found_with_no_feedback_to_run_away_under():
    joint = {"kp": 0.0, "kd": 0.0, "target": -1.57, "lower": -3.0, "upper": 0.0}
    loop = started(*plain(joint, actuator_gain=-1.0, viscous=0.3))
    assert "elbow.sign" in reaches(loop, "fault", within=10.0).status.cause


def test_the_online_model_is_consistent_as_a_dynamics():
    model, draw = (
        OnlineModel(configured("small_arm")[0].joints, [1, 2, 3]),
        np.random.default_rng(0),
    )
    model.weights = draw.normal(size=model.weights.shape)
    q, v, a = draw.normal(size=(3, 5, 3))
    np.testing.assert_allclose(model.acceleration(q, v, model.torque(q, v, a)), a)
    steps, rest = 1e-6 * np.eye(3), np.zeros((3, 3))
    slopes = (model.torque(q[0] + steps, rest, rest) - model.linearise(q[0]).holding) / 1e-6
    np.testing.assert_allclose(model.linearise(q[0]).stiffness, slopes.T, atol=1e-4)
