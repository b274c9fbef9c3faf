"""What goes wrong with a described arm, and what is then said and done."""

from dataclasses import replace
from importlib.metadata import PackageNotFoundError

import numpy as np
import pytest
from arm_control.three_axis import WORKSPACE, configured, running, send, travel, wired, with_wrist
from controller.rigs import reaches, started

from benchmarks.limits import limits_passed
from benchmarks.rigid_body.reversed_arms import reversal
from benchmarks.tracking.arms import arm_case
from radp_ros.control.messages import Fault


def still(loop):
    return np.abs(loop.trace().velocity[-50:]).max() < 0.1  # The trim creeps through stiction.


def public(name, **plant):
    try:
        settings, sim = arm_case(name)
    except PackageNotFoundError:
        pytest.skip("example-robot-data is not installed")
    return settings, replace(sim, **plant)


@pytest.mark.parametrize("name", ["waist", "shoulder"])
def test_a_wrong_sign_is_proved_and_the_arm_is_kept_up(name):
    loop = wired(started(*configured()), [-1 if each == name else 1 for each in WORKSPACE])
    reaches(loop, "fault", within=8.0).run(1.5)
    assert f"Set {name}.sign to -1" in loop.status.cause
    assert travel(loop).max() < 0.4 and still(loop)


def geared(rotor, friction, **plant):
    dry = {"coulomb": friction, "stiction": 1.3 * friction}
    return with_wrist(rotor_inertia=rotor, viscous=friction, **dry, **plant)


@pytest.mark.parametrize(
    ("name", "rotor", "friction"),
    [("wrist_roll", 0.3, 0.0), ("wrist_roll", 0.3, 0.3), ("forearm_roll", 0.03, 0.15)],
)
def test_a_wrong_sign_is_found_where_the_gains_are_too_soft_for_a_runaway(name, rotor, friction):
    settings, sim = geared(rotor, friction)
    loop = wired(started(settings, sim), [-1 if each == name else 1 for each in settings.names])
    assert f"Set {name}.sign to -1" in reaches(loop, "fault", within=10.0).status.cause
    assert "explore" not in loop.trace().phases and travel(loop).max() < 0.4


def test_a_smooth_runaway_is_tried_with_the_other_sign_before_it_is_too_fast():
    public("UR5")
    named, travelled, speed = reversal("UR5", "Rigid", 5)
    assert named and travelled < 0.5 and speed < 1.0


def test_a_proven_sign_replaces_the_fault_that_was_its_symptom():
    loop = wired(started(*configured()), [1, -1, 1])
    loop.controller.trip(Fault("it is too weak"), loop.time)
    loop.run(2.0)
    assert "Set shoulder.sign to -1" in loop.status.cause


@pytest.mark.parametrize("tool", [0.4, 1.5])
def test_a_light_wrist_that_drops_under_an_unknown_tool_is_caught_and_not_reversed(tool):
    loop = reaches(started(*geared(0.01, 0.1, tool_mass=tool)), "explore")
    assert travel(loop).max() < 0.25


def test_a_stuck_joint_is_named_and_no_sign_is_blamed():
    loop = reaches(wired(started(*configured()), [0, 1, 1]), "fault", within=10.0)
    assert "waist" in loop.status.cause and "stuck" in loop.status.cause
    assert "sign" not in loop.status.cause and travel(loop).max() < 0.1


@pytest.mark.parametrize("carried", [True, False])
def test_a_wrong_word_on_gravity_is_a_fault(carried):
    plant = {"gravity_compensated": carried, "start": (0.0, 0.6, 0.9)}
    loop = reaches(started(*configured({"gravity_compensated": not carried}, **plant)), "fault")
    assert f"Set gravity_compensated to {str(carried).lower()}" in loop.status.cause
    assert "explore" not in loop.trace().phases and travel(loop).max() < 0.15


def test_contact_ends_the_exploration_at_the_first_touch():
    loop = started(*configured(boxes=(0.0, 0.3, 0.5, 3.0, 0.2, 2.0)))
    reaches(loop, "hold").run(2.5)
    assert loop.status.cause.startswith("contact while exploring: ")
    (touch,) = loop.rig.touches
    assert touch.end < touch.start + 1.0 and np.abs(loop.trace().torque[:, 0]).max() < 0.8 * 60
    assert loop.trace().phases == ["approach", "explore", "hold"] and still(loop)


def test_after_a_gap_the_arm_is_only_braked():
    loop = running()
    goal = send(loop, [1.1, 0.6, 1.6], pace=0.9)
    loop.run(0.5)
    loop.driver = lambda reading: []
    loop.run(0.2)
    loop.driver, back = lambda reading: [reading], loop.time
    loop.run(1.0)
    trace = loop.trace()
    assert goal.state == "aborted" and "state_timeout" in loop.status.cause and still(loop)
    assert trace.velocity[trace.time > back, 0].min() > -0.2
    assert not limits_passed(trace, loop.controller.settings)
    assert loop.start() and reaches(loop, "run", within=1.0)


def test_too_much_damping_is_named_and_the_oscillation_ends():
    loop = started(*configured({"elbow.initial.kp": 200, "elbow.initial.kd": 150}))
    reaches(loop, "fault", within=8.0).run(2.0)
    assert "Lower elbow.initial.kd" in loop.status.cause and still(loop)


def test_derived_gains_calm_themselves_behind_a_spring():
    loop = started(*configured(rate=500.0, resonance=20.0, encoder_side="link"))
    reaches(loop, "explore").run(2.0)
    assert loop.status.phase == "explore"
    assert not limits_passed(loop.trace(), loop.controller.settings)


def test_a_wrist_that_rings_by_itself_does_not_end_the_exploration():
    plant = {"resonance": 30.0, "encoder_side": "link", "sizes": (1, 1, 1, 0.3, 0.3, 0.3)}
    loop = reaches(started(*with_wrist(**plant)), "explore")
    loop.run(5.0)
    assert loop.status.phase == "explore", loop.status.cause


def test_motors_that_ring_on_soft_springs_are_brought_to_rest():
    loop = started(*public("Panda", resonance=15.0, encoder_side="motor"))
    loop.run(6.0)
    assert loop.status.phase != "fault" and travel(loop).max() < 0.3


def test_the_probe_keeps_a_loaded_wrist_from_drifting():
    loop = reaches(started(*public("xArm7", resonance=50.0, encoder_side="link")), "explore")
    assert travel(loop).max() < 0.08


def test_more_lag_than_was_learned_stops_the_arm_and_it_comes_to_rest():
    loop = running(lag=0.03)
    send(loop, [1.1, 0.6, 1.6])
    reaches(loop, "hold", within=3.0).run(3.0)
    assert still(loop) and travel(loop).max() < 0.3


def test_an_arm_that_is_too_weak_for_its_load_does_not_explore():
    loop = reaches(started(*configured({"elbow.limits.effort": 5.0})), "fault", within=3.0)
    assert loop.status.cause.startswith("elbow") and "effort limit of 5" in loop.status.cause


def test_a_wrong_sign_is_found_on_a_joint_that_its_friction_holds():
    loop = wired(started(*configured(coulomb=8.0, stiction=9.0)), [-1, 1, 1])
    assert "Set waist.sign to -1" in reaches(loop, "fault", within=10.0).status.cause
    assert "explore" not in loop.trace().phases


def test_an_arm_that_is_too_soft_to_keep_to_the_path_stops_inside_the_workspace():
    soft = {"waist.initial.kp": 0.2, "waist.initial.kd": 0.5}
    loop = reaches(started(*configured(soft)), "fault")
    assert "waist strayed" in loop.status.cause and "too soft" in loop.status.cause
    loop.run(1.0)
    assert travel(loop).max() < 0.4 * 1.2 + 0.2 and still(loop)  # The second stage, and the stray.


def test_a_trim_that_leans_on_friction_at_rest_does_not_spoil_the_next_move():
    loop = running({"monitor.tolerance": 10.0})
    loop.rig.push([4.0, 0.0, 0.0])  # It leaves the waist stuck beside its target.
    loop.run(0.04)
    loop.rig.push([0.0] * 3)
    loop.run(1.5)
    law = loop.controller.machine.loop.known.law
    assert loop.status.phase == "run" and abs(law.trim[0]) > 0.5
    send(loop, [-0.6, 0.1, 1.05])
    assert loop.run_until(lambda: loop.controller.tracking.reference.velocity.any(), 1.0)
    loop.run(0.02)
    assert abs(law.trim[0]) < 0.2
