"""A policy from a log is measured on the joint before it first runs."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from controller.rigs import RIG, configured, in_phase, plain, reaches, started

from benchmarks.hard.joints import cobot_elbow
from benchmarks.hard.judge import pushed
from benchmarks.hard.mishaps import since
from benchmarks.limits import limits_passed
from radp_ros import load_policy
from radp_ros.cli import main
from radp_ros.control.controller import Controller
from radp_ros.policy.file import dumps, loads
from radp_ros.sim.loop import Loop

INPUTS = Path(__file__).parents[1] / "cases" / "inputs"


@pytest.fixture(scope="module")
def from_log(tmp_path_factory):
    out = tmp_path_factory.mktemp("springy") / "policy.json"
    log, config = str(INPUTS / "springy.csv"), str(INPUTS / "springy.yaml")
    assert main(["learn", log, "--config", config, "--out", str(out)]) == 0
    return load_policy(out)


@cache
def elbow(resonance, measure_response=True):
    settings, sim = cobot_elbow(resonance)
    control = replace(settings.control, measure_response=measure_response)
    return replace(settings, joints=(replace(settings.joints[0], name="j"),), control=control), sim


def with_no_learner(case, policy):
    loop = started(*case, policy)
    loop.learner = None
    return loop


def test_the_resonance_is_found_with_little_motion_and_is_not_measured_twice(from_log):
    case = elbow(30.0)
    loop = reaches(with_no_learner(case, from_log), "settle")
    began = loop.time
    assert "measuring the frequency response" in loop.status.cause
    measured = loads(dumps(reaches(loop, "run").controller.policy))
    assert np.ptp(since(loop, began).position) < 0.2 and len(measured.points) == 1
    assert measured.point.shaping.responses[0].resonance == pytest.approx(30.0, abs=2.0)
    assert pushed(loop, *case).torque < 0.02 and loop.status.phase == "run"
    assert not limits_passed(loop.trace(), case[0])
    assert reaches(with_no_learner(case, measured), "run").time < began + 1.5


def test_a_rigid_joint_keeps_the_logs_gains(from_log):
    point = reaches(with_no_learner(elbow(0.0), from_log), "run").controller.policy.point
    assert not point.unmeasured
    np.testing.assert_allclose(point.gain, from_log.point.gain)


def test_the_waiver_runs_it_at_once_with_a_warning_and_here_it_rings(from_log):
    loop = reaches(with_no_learner(elbow(30.0, False), from_log), "run", within=6.0)
    assert "`measure_response` is false" in loop.status.warnings[0]
    began = loop.time
    loop.rig.push([8.0])
    reaches(loop, "hold", within=5.0).run(3.0)
    assert (
        np.ptp(since(loop, began).torque) > 100.0 > 10 * np.ptp(since(loop, loop.time - 1).torque)
    )


def test_a_stop_ends_the_measurement(from_log):
    loop = reaches(with_no_learner(elbow(30.0), from_log), "settle")
    loop.run(1.0)
    loop.controller.stop(loop.time)
    loop.run(1.5)
    assert loop.status.phase == "hold" and loop.controller.policy.point.unmeasured
    assert np.ptp(since(loop, loop.time - 0.3).torque) < 1.0


def test_a_load_that_the_log_did_not_have_ends_the_measurement(from_log):
    loop = reaches(with_no_learner(elbow(30.0), from_log), "settle")
    loop.rig.push([-70.0])
    assert "payload" in reaches(loop, "hold", within=2.0).status.cause
    assert loop.controller.policy.point.unmeasured


def test_a_controller_that_cannot_measure_does_not_run_it(from_log):
    loop = Loop(*elbow(30.0))
    loop.controller = Controller(elbow(30.0)[0], from_log)
    assert loop.start()
    assert "measure_response" in reaches(loop, "hold").status.cause


def test_a_policy_with_no_response_runs_with_a_warning():
    policy = in_phase("run").controller.policy
    old = replace(policy, points=(replace(policy.point, shaping=None),))
    loop = reaches(with_no_learner(plain(**RIG), old), "run", within=4.0)
    assert "rigid joint only" in loop.status.warnings[0]


def test_a_joint_with_a_torque_sensor_is_measured_too(tmp_path):
    log, out = INPUTS.parents[1] / "released/samples/recording_1_reach.csv", tmp_path / "p.json"
    assert main(["learn", str(log), "--config", "reach", "--out", str(out)]) == 0
    policy = load_policy(out)
    assert policy.point.unmeasured
    loop = reaches(with_no_learner(configured(rate=policy.point.metrics.rate), policy), "run")
    assert not loop.controller.policy.point.unmeasured
