"""A described arm, from a few lines of configuration to following trajectories."""

import dataclasses

import numpy as np
import pytest
from arm_control.three_axis import (
    LOWER,
    UPPER,
    URDF,
    configured,
    explored,
    path_to,
    running,
    send,
    tour,
    travel,
)
from controller.rigs import error, in_phase, jumps, reaches, started

from benchmarks.limits import limits_passed
from radp_ros.control.arm.plan import exploration_path
from radp_ros.control.controller import Controller
from radp_ros.control.estimation.states import Reading
from radp_ros.description import read_description
from radp_ros.settings import column
from radp_ros.sim.loop import Loop
from radp_ros.sim.tracking import as_request, as_stiff_as, under_controller, under_pid

WALL = [0.0, 0.45, 0.5, 3.0, 0.2, 2.0]


def test_it_explores_once_inside_the_workspace_and_ever_wider():
    trace, settings = explored().trace(), explored().controller.settings
    assert trace.phases == ["approach", "explore", "solve", "settle", "run"][: len(trace.phases)]
    assert explored().status.phase == "run" and not limits_passed(trace, settings)
    assert (trace.position > LOWER).all() and (trace.position < UPPER).all()
    moved = trace.position[trace.phase == "explore"]
    early, whole = (np.ptp(part, axis=0) / (UPPER - LOWER) for part in (moved[:500], moved))
    assert len(moved) < 30 * 250 and early.max() < 0.2 and whole.min() > 0.6


@pytest.mark.parametrize("carried", [False, True])
def test_the_arm_does_not_sag_at_the_start(carried):
    loop = started(*configured({"gravity_compensated": carried}, gravity_compensated=carried))
    loop.run(0.8)
    assert loop.status.phase == "approach" and travel(loop).max() < 0.05


def test_a_restart_explores_nothing_and_follows_ten_times_closer_than_a_pid():
    loop, (settings, sim) = running(), configured()
    path = path_to(loop, [1.0, 0.6, 0.5], [-0.5, -0.4, 1.5])
    theirs = under_pid(sim, settings, as_stiff_as(loop.controller.policy.arm), path).rms
    assert under_controller(loop, settings, path).rms < theirs / 10
    assert "explore" not in loop.trace().phases


def test_the_creep_shows_the_friction_at_which_a_joint_starts_and_stops():
    friction, crawl = explored().controller.policy.arm.model.friction, np.full(3, 0.002)
    true = explored().rig.mechanics.friction(crawl, 0 * crawl)
    assert friction(crawl, 0 * crawl) == pytest.approx(true, rel=0.02)


def test_preparing_between_states_changes_no_command():
    prepared, unprepared = running(), running()
    unprepared.controller.prepare = lambda: None
    for loop in (prepared, unprepared):
        send(loop, [1.0, 0.6, 0.5])
        loop.run(0.6)
    assert np.ptp(prepared.trace().torque[-100:]) > 1
    assert prepared.trace().torque == pytest.approx(unprepared.trace().torque, abs=1e-6)


def test_a_trajectory_is_followed_right_up_to_the_limits():
    loop = running()
    settings = loop.controller.settings
    path = path_to(loop, LOWER, UPPER, dwell=0.1, pace=1.0)
    assert under_controller(loop, settings, path).rms < 1e-3
    speeds = np.abs(loop.trace().velocity).max(axis=0) / column(settings.joints, "max_velocity")
    assert 0.97 < speeds.max() < 1.005 and loop.status.phase == "run"


def test_stop_aborts_the_goal_and_comes_to_rest():
    loop = running()
    goal = send(loop, [1.1, 0.6, 1.6])
    loop.run(0.7)
    loop.controller.stop(loop.time)
    loop.run(0.6)
    assert goal.state == "aborted" and error(loop) < 1e-3 and loop.rig.position[0] < 0.8
    assert send(loop, LOWER).state == "refused"


def test_a_target_is_reached_in_run_unless_the_way_is_blocked():
    loop = running({"scene.boxes": WALL}, boxes=tuple(WALL))
    assert loop.controller.set_target({"waist": -0.6}, loop.time).ok
    loop.run(2.0)
    loop.controller.set_target({"waist": 1.1}, loop.time)
    loop.run(1.0)
    assert "refused" in loop.status.refusal and abs(loop.rig.position[0] + 0.6) < 1e-3
    assert loop.trace().phases[-1] == "run" and "hold" not in loop.trace().phases
    assert "outside its workspace" in loop.controller.set_target({"waist": -2}, loop.time).message


def test_a_preview_moves_nothing_and_is_the_path_that_is_explored():
    settings, sim = configured({"explore.seconds": 10})
    loop, controller = (loop := Loop(settings, sim)), loop.controller
    loop.run(0.2)
    assert controller.preview(loop.time).ok and controller.previewed is None
    assert loop.run_until(lambda: controller.previewed, 10.0) and controller.previewed.ok
    path = controller.exploration_path
    assert loop.command is None
    alone = exploration_path(settings, np.array(loop.rig.read().position))
    assert np.allclose(alone.sample(4.0).position, path.sample(4.0).position)
    assert loop.start() and reaches(loop, "explore").controller.exploration_path is path


def test_a_start_waits_for_the_description():
    settings, _ = configured({"description_file": None, "description_topic": "robot_description"})
    controller = Controller(settings)

    def hear(first):
        for k in range(first, first + 20):
            controller.on_state(Reading(4_000_000 * k, settings.names, [0, 0, 1]), 0.004 * k)
        return controller.start(0.004 * k)

    assert "waiting for the robot's description" in hear(1).message
    assert controller.on_description(read_description(URDF)).ok and hear(21).ok


@pytest.mark.parametrize(
    ("values", "cause"),
    [({"waist.workspace.upper": 2.0}, "larger"), ({"payload.max": 3.0}, "payload.max")],
)
def test_a_saved_policy_runs_only_where_it_was_checked(values, cause):
    loop = Loop(*configured(values), explored().controller.policy)
    assert not loop.start(1.5) and cause in loop.status.cause and loop.command is None


@pytest.mark.parametrize("measure", [True, False])
def test_the_margins_of_a_policy_from_a_log_are_measured_first(measure):
    policy = explored().controller.policy
    shaping = dataclasses.replace(policy.arm.shaping, complete=False)
    law = dataclasses.replace(policy.arm, shaping=shaping)
    policy = dataclasses.replace(policy, arm=law)
    loop = reaches(started(*configured({"measure_response": measure}), policy), "run", "hold")
    assert loop.status.phase == "run", loop.status
    assert ("explore" in loop.trace().phases) == measure
    assert measure == loop.controller.policy.arm.shaping.complete
    assert travel(loop).max() < 0.07 and tour(loop, count=1) < 1e-3


def test_a_release_fades_to_the_holding_torque():
    loop = running()
    loop.controller.release(loop.time)
    reaches(loop, "idle", within=2.0)
    assert travel(loop).max() < 0.01 and jumps(loop) < 1.0


def test_with_no_description_a_trajectory_is_followed_inside_the_data_domain():
    loop = in_phase("run")
    settings, here = loop.controller.settings, loop.status.target[0]
    path = path_to(loop, [here + 0.5], [here - 0.4], pace=0.2)
    assert under_controller(loop, settings, path).rms < 0.02
    beyond = loop.controller.follow(as_request(settings, path_to(loop, [2.39], pace=0.2)))
    assert beyond.state == "refused" and "elbow" in beyond.message
