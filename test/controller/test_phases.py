"""The phases of design's table, and the calls that move between them."""

import numpy as np
import pytest
from controller.rigs import RIG, error, in_phase, jumps, kept_limits, plain, reaches, started

from radp_ros.policy.exchange import Refusal
from radp_ros.sim.loop import Loop

ACTIVE = ("approach", "explore", "solve", "settle", "run")
LOAD = 1.65 * 9.81 * 0.179 * np.cos(np.pi / 4)


def test_nothing_is_commanded_before_start():
    loop = Loop(*plain())
    loop.run(1.0)
    assert loop.command is None
    assert (loop.status.phase, loop.status.cause) == ("idle", "waiting for radp/start")


def test_start_without_states_says_what_it_waits_for():
    reply = Loop(*plain()).controller.start(0.0)
    assert not reply.ok and "waiting for joint states of `elbow`" in reply.message


def test_a_joint_outside_its_limits_is_not_started():
    loop = Loop(*plain(start=(-1.2,)))
    assert not loop.start(0.5)
    assert "outside its limits" in loop.status.cause and loop.command is None


def test_the_phases_come_in_order_and_end_at_the_target():
    loop = in_phase("run")
    assert loop.trace().phases == list(ACTIVE)
    assert loop.run_until(lambda: error(loop) < 1e-3, 5.0)
    assert kept_limits(loop)


def test_the_torque_does_not_jump_between_phases():
    loop = in_phase("run")
    loop.controller.stop(loop.time)
    loop.run(0.5)
    trace = loop.trace()
    changes = np.flatnonzero(trace.phase[1:] != trace.phase[:-1])
    steps = np.abs(np.diff(trace.torque[:, 0]))
    assert len(changes) == 5
    for change in changes:
        assert steps[change] <= max(1.5 * steps[change - 25 : change].max(), 0.01)


@pytest.mark.parametrize("phase", ACTIVE)
def test_stop_holds_in_any_phase_and_start_goes_on(phase):
    loop = in_phase(phase)
    assert loop.controller.stop(loop.time).ok
    where = loop.rig.position[0]
    loop.run(2.5)
    assert loop.status.phase == "hold"
    assert abs(loop.rig.position[0] - where) < 0.45 and abs(loop.rig.velocity[0]) < 0.1
    assert loop.controller.start(loop.time).ok
    reaches(loop, "run")
    assert ("explore" in loop.trace().phases[-4:]) == (phase in ACTIVE[:3])
    assert kept_limits(loop)


def test_start_while_active_is_refused():
    loop = in_phase("explore")
    assert not loop.controller.start(loop.time).ok
    assert loop.controller.phase == "explore"


def test_relearn_explores_afresh_as_a_new_run():
    loop = in_phase("run")
    first = loop.status.run
    assert loop.controller.relearn(loop.time).ok
    reaches(reaches(loop, "explore"), "run")
    assert loop.controller.policy.point.source == loop.status.run != first


def test_release_ramps_to_the_safe_effort_and_then_says_nothing():
    loop = started(*plain({"safe_effort": 1.9}, **RIG))
    reaches(loop, "explore")
    since = loop.time
    assert loop.controller.release(loop.time).ok
    reaches(loop, "idle", within=2.0)
    last = loop.command
    assert last.torque == [1.9] and jumps(loop, since) < 0.1
    loop.run(0.2)
    assert loop.command is last


def test_after_a_release_the_next_start_begins_from_the_torque_left_on():
    loop = reaches(started(*plain({"safe_effort": 0.0, "lower": -3.0}, viscous=0.3)), "explore")
    loop.controller.release(loop.time)
    reaches(loop, "idle").run(4.0)
    assert loop.controller.start(loop.time).ok
    loop.step()
    assert abs(loop.command.torque[0]) < 0.05
    reaches(loop, "explore")


@pytest.mark.parametrize("start", [-0.6, 0.785, 2.2])
def test_approach_finds_the_holding_torque_untold(start):
    loop = reaches(started(*plain(start=(start,))), "explore", within=8.0)
    assert loop.controller.safe_effort[0] == pytest.approx(LOAD, rel=0.08)
    assert error(loop) < 0.06 and kept_limits(loop)


def test_a_guess_at_the_load_keeps_the_joint_from_sagging():
    told, untold = (
        reaches(started(*plain({"initial_effort": guess})), "explore").trace().position.min()
        for guess in (LOAD, None)
    )
    assert np.pi / 4 - told < 0.005 < 0.05 < np.pi / 4 - untold < 0.35


@pytest.mark.parametrize(("retry", "rounds"), [(True, 3), (False, 1)])
def test_refusals_lead_to_a_bounded_number_of_rounds_and_then_to_hold(retry, rounds):
    loop = in_phase("solve")
    loop.learner.answer = lambda ask: Refusal(ask.run, ask.serial, "coverage", "too little", retry)
    reaches(loop, "hold", within=60.0)
    assert loop.status.round == rounds and "coverage: too little" in loop.status.cause
    loop.run(3.0)
    assert error(loop) < 0.06 and kept_limits(loop)


def test_a_long_rest_in_friction_does_not_spoil_the_next_round():
    loop = reaches(started(*plain(coulomb=0.3, stiction=0.4, encoder_bits=12)), "solve")
    learner, loop.learner = loop.learner, None
    loop.run(8.0)
    loop.controller.on_refusal(Refusal(loop.request.run, 1, "precision", "more", True), loop.time)
    loop.learner = learner
    assert reaches(loop, "run").status.round == 2


def test_without_a_learner_the_joint_is_held_and_the_request_repeated():
    loop = in_phase("solve")
    learner, loop.learner = loop.learner, None
    loop.run(20.0)
    assert loop.status.phase == "solve" and error(loop) < 0.06
    loop.learner = learner
    reaches(loop, "run", within=2.0)
