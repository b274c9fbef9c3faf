"""A policy is untrusted input, whether from the learner or from a file; and it can be replaced."""

import dataclasses
import itertools

import numpy as np
import pytest
from controller.rigs import RIG, error, in_phase, jumps, kept_limits, plain, reaches, started

from radp_ros.control.laws.quick_law import quick
from radp_ros.policy.exchange import Refusal
from radp_ros.policy.file import dumps, loads
from radp_ros.sim.loop import Loop


def with_point(policy, **fields):
    return dataclasses.replace(policy, points=(dataclasses.replace(policy.point, **fields),))


def with_joint(**fields):
    return lambda policy: with_point(
        policy, joints=(dataclasses.replace(policy.point.joints[0], **fields),)
    )


def with_gain(factor):
    def change(policy):
        law = policy.point.robust
        return with_point(policy, robust=dataclasses.replace(law, weights=factor * law.weights))

    return change


def at_another_rate(policy):
    return with_point(policy, metrics=dataclasses.replace(policy.point.metrics, rate=1000.0))


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda policy: dataclasses.replace(policy, run="earlier"), "another run"),
        (lambda policy: dataclasses.replace(policy, serial=7), "no open request"),
        (with_joint(name="wrist"), "wrist"),
        (with_joint(target=0.7), "elbow.target"),
        (with_joint(sign=-1), "elbow.sign"),
        (with_joint(scale=2.0), "elbow.scale"),
        (with_joint(cost_position=1.0), "elbow.cost.position"),
        (at_another_rate, "1000 Hz"),
        (with_gain(-1.0), "unstable"),
        (with_gain(100.0), "unstable"),
        (with_gain(1e300), "unstable"),
    ],
)
def test_a_policy_that_does_not_fit_is_rejected_and_the_law_keeps_running(change, reason):
    loop, good = in_phase("solve"), in_phase("run").controller.policy
    loop.learner = None
    reply = loop.controller.on_policy(change(good), loop.time)
    assert not reply.ok and reason in reply.message and reason in loop.status.refusal
    loop.run(1.5)
    assert loop.status.phase == "solve" and error(loop) < 0.1
    assert loop.controller.on_policy(good, loop.time).ok
    reaches(loop, "run", within=2.0)


def test_the_control_loop_computes_the_policys_own_law():
    law = in_phase("run").controller.policy.point.robust
    states = np.random.default_rng(0).normal(size=(500, 2)) * law.domain.scale * 0.7
    assert law.basis.degree > 1 and 100 < np.sum(law.domain.gauge(states) > 1) < 400
    np.testing.assert_allclose([*map(quick(law), states.tolist())], law(states), 1e-12, 1e-12)


def saved():
    return loads(dumps(in_phase("run").controller.policy))


def test_a_saved_policy_runs_with_no_learner():
    loop = started(*plain(start=(0.0,), **RIG), saved())
    loop.learner = None
    reaches(loop, "run", within=8.0).run(3.0)
    assert loop.trace().phases == ["approach", "settle", "run"] and error(loop) < 0.002


def test_a_saved_policy_for_another_rate_is_not_run():
    loop = Loop(*plain(rate=100.0, **RIG), saved())
    assert not loop.start(1.0) and loop.command is None
    assert "learned at 250 Hz, and states come at 100 Hz" in loop.status.cause
    loop.controller.has_learner = False
    assert "learner_node, which is not running" in loop.controller.start(loop.time).message
    assert loop.controller.relearn(loop.time).ok


def test_a_saved_policy_is_judged_on_the_steady_rate():
    loop = Loop(*plain(**RIG), saved())
    loop.run(1.0)
    sound, count = loop.driver, itertools.count()
    loop.driver = lambda reading: [reading] * (next(count) % 4 == 0)
    loop.run(0.4)
    loop.driver = sound
    assert loop.controller.start(loop.time).ok and loop.status.rate == pytest.approx(250, rel=0.02)


def test_a_saved_policy_for_a_far_target_holds_and_says_so():
    loop = reaches(started(*plain({"target": -0.4}, **RIG), saved()), "hold")
    assert "beyond the data domain" in loop.status.cause and error(loop) < 0.06


def retune(loop, **fields):
    joints = (dataclasses.replace(plain()[0].joints[0], **fields),)
    assert loop.controller.retune(joints, loop.time).ok


def test_a_new_cost_blends_in_with_no_exploration():
    loop = in_phase("run")
    loop.rig.push([-0.3])
    loop.run(0.3)
    before, since = loop.controller.policy.point.gain[0, 0], loop.time
    retune(loop, cost_position=400.0)
    loop.run(2.0)
    assert loop.controller.policy.point.gain[0, 0] > 1.7 * before
    assert loop.trace().phases[-2:] == ["settle", "run"] and jumps(loop, since) < 0.35


def test_a_change_that_fails_the_checks_leaves_the_policy_running():
    loop = in_phase("run")
    policy = loop.controller.policy
    retune(loop, cost_position=1e9)
    loop.run(1.0)
    assert loop.controller.policy is policy and loop.status.phase == "run"
    assert loop.status.refusal.startswith(loop.refusal.check)


def test_a_refusal_for_another_request_changes_nothing():
    loop = in_phase("solve")
    loop.controller.on_refusal(Refusal("earlier", 1, "motion", "stuck", False), loop.time)
    assert (loop.status.phase, loop.status.refusal) == ("solve", "")


def go_to(loop, target):
    reply = loop.controller.set_target({"elbow": target}, loop.time)
    assert reply.ok
    reaches(loop, "run", "hold")
    return reply


def test_a_target_on_explored_ground_is_solved_from_the_data_in_hand():
    loop = in_phase("run")
    go_to(loop, 1.2)
    loop.run(4.0)
    assert loop.status.phase == "run" and error(loop) < 0.002
    assert loop.trace().phases.count("explore") == 1
    loop.learner = None
    go_to(loop, np.pi / 4)
    assert loop.status.phase == "run" and kept_limits(loop)


def test_a_target_beyond_explored_ground_is_held_and_learned_on_request():
    loop = in_phase("run")
    assert "beyond the data domain" in go_to(loop, 2.0).message
    assert loop.status.phase == "hold" and "radp/relearn" in loop.status.cause
    assert error(loop) < 0.06
    assert loop.controller.relearn(loop.time).ok
    reaches(loop, "run")
    assert [point.target[0] for point in loop.controller.policy.points] == [np.pi / 4, 2.0]
    assert kept_limits(loop)


@pytest.mark.parametrize("target", [{"elbow": 2.5}, {"elbow": np.nan}, {"knee": 0.0}])
def test_a_bad_target_is_refused(target):
    loop = in_phase("run")
    assert not loop.controller.set_target(target, loop.time).ok
    assert (loop.status.phase, loop.status.target) == ("run", (np.pi / 4,))


def test_a_target_does_not_move_a_stopped_joint():
    loop = in_phase("run")
    loop.controller.stop(loop.time)
    assert "radp/start" in loop.controller.set_target({"elbow": 1.2}, loop.time).message
    loop.run(1.0)
    assert loop.status.phase == "hold" and abs(loop.rig.position[0] - np.pi / 4) < 0.02


def test_a_region_of_attraction_smaller_than_the_initial_error_is_reached():
    policy = in_phase("run").controller.policy
    region = policy.point.region
    region = dataclasses.replace(region, level=1e-6 * region.level, radii=None)
    policy = dataclasses.replace(policy, points=(dataclasses.replace(policy.point, region=region),))
    loop = reaches(started(*plain(), policy), "settle")
    loop.rig.push([0.012])  # The error that this leaves is within the integral's deadband.
    assert error(reaches(loop, "run")) < 0.002
