"""Several joints under one controller."""

import math
from importlib.metadata import PackageNotFoundError

import numpy as np
import pytest
from controller.rigs import configured, reaches, started

from benchmarks.arms.robots import robot_file
from benchmarks.limits import limits_passed
from radp_ros.bringup.plan import simulation_plan
from radp_ros.settings.load import settings_from, simulation_from

pytest.importorskip("mujoco")


@pytest.fixture
def exploring():
    settings, sim = configured("small_arm")
    loop = reaches(started(settings, sim), "explore")
    loop.run(2.0)
    return loop, settings


def on_the_elbow(loop, position):
    loop.driver = lambda reading: [reading._replace(position=(*reading.position[:2], position))]


def test_a_bad_state_of_one_joint_stops_them_all(exploring):
    loop, _ = exploring
    on_the_elbow(loop, math.nan)
    reaches(loop, "fault", within=0.1)
    assert "elbow" in loop.status.cause and loop.command.torque == loop.controller.safe_effort


def test_one_frozen_joint_gets_the_safe_effort_and_the_others_are_held(exploring):
    loop, settings = exploring
    on_the_elbow(loop, loop.command.position[2])
    reaches(loop, "fault", within=2.0).run(3.0)
    assert "elbow is frozen" in loop.status.cause
    assert loop.command.torque[2] == loop.controller.safe_effort[2]
    assert all("elbow" in limit for limit in limits_passed(loop.trace(), settings))
    assert np.abs(loop.rig.velocity[:2]).max() < 0.05


@pytest.mark.parametrize("wrong", range(3))
def test_the_joint_with_the_wrong_sign_is_named(wrong):
    settings, sim = configured("small_arm", {"initial_effort": None})
    loop = started(settings, sim)
    step, signs = loop.rig.step, 1 - 2 * np.eye(3)[wrong]
    loop.rig.step = lambda torque: step(torque and signs * torque)
    reaches(loop, "fault", within=6.0)
    assert f"{settings.names[wrong]}.sign" in loop.status.cause


@pytest.mark.parametrize("seed", [0, 3])
def test_joints_that_push_each_other_are_not_taken_for_runaways(seed):
    """The Panda's first and third axes are nearly in line at the suggested pose."""
    try:
        values = {**simulation_plan({"model": str(robot_file("Panda"))}).values, "seed": seed}
    except PackageNotFoundError:
        pytest.skip("example-robot-data is missing: install `.[bench]`")
    settings = settings_from(values)
    loop = reaches(started(settings, simulation_from(values)), "explore")
    loop.run(1.5)
    assert loop.controller.phase == "explore" and not limits_passed(loop.trace(), settings)
