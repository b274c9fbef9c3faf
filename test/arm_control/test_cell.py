"""Payloads, collisions, hand guiding, and learning from the job."""

import numpy as np
import pytest
from arm_control.three_axis import configured, running, send, tour, travel
from controller.rigs import error, jumps, reaches, started

from benchmarks.limits import limits_passed

WALL = (0.0, 0.45, 0.5, 3.0, 0.2, 2.0)
JOB = {"learning.from_job": True}


def holds_when_blind(loop):
    """Return whether `safe_effort` is the true holding torque, to within friction at rest."""
    true = loop.rig.mechanics.holding_torque(loop.rig.position.tolist())
    return np.abs(np.subtract(loop.controller.safe_effort, true)).max() < 1.5


def test_a_payload_is_found_carried_and_put_down_in_run():
    loop = running()
    unloaded = tour(loop, count=1)
    for seed, mass in enumerate((1.5, 0.0), 1):
        began = loop.time
        loop.rig.carry(mass)
        loop.run(0.5)
        assert travel(loop, began).max() < 0.02
        tour(loop, seed)
        # Three joints tell a mass from its lever only roughly. The benchmark has whole arms.
        assert loop.controller.payload.mass == pytest.approx(mass, abs=0.2)
        assert tour(loop, count=1) < 3 * unloaded and holds_when_blind(loop)
    assert np.abs(loop.controller.external_torque).max() < 1.5


def test_weighing():
    loop = running()
    loop.rig.carry(1.2)
    loop.run(0.5)
    assert loop.controller.weigh(loop.time).ok and send(loop, [0, 0, 1]).state == "refused"
    assert loop.run_until(lambda: loop.controller.weighed, 4.0)
    assert float(loop.controller.weighed.message.split()[-2]) == pytest.approx(1.2, rel=0.05)
    assert "payload.max" in running({"payload.max": 0}).controller.weigh(0.0).message


def test_a_push_aborts_the_goal_and_the_arm_yields_a_bounded_distance():
    loop = running()
    goal = send(loop, [0.3, 0.3, 1.2])
    loop.run(0.5)
    began = loop.time
    loop.rig.push([12.0, 0.0, 0.0])
    reaches(loop, "hold", within=0.1).run(1.5)
    assert goal.state == "aborted" and loop.status.cause.startswith("collision: waist")
    assert 0.04 < travel(loop, began)[0] < 0.12
    assert loop.controller.external_torque[0] == pytest.approx(12.0, abs=2.0)
    loop.rig.push([0.0, 0.0, 0.0])
    loop.run(1.0)
    assert loop.start() and tour(reaches(loop, "run"), count=1) < 1e-3


@pytest.mark.parametrize("most", [0.0, 2.0])
def test_a_load_that_is_too_heavy_is_never_dropped(most):
    loop = running({"payload.max": most})
    loop.rig.carry(6.0)
    loop.run(2.5)
    assert loop.status.phase == "hold" and "payload.max" in loop.status.cause
    assert travel(loop).max() < 0.15 and error(loop) < 0.01 and holds_when_blind(loop)


@pytest.mark.parametrize("learned", [True, False])
def test_a_wall_is_not_leaned_on(learned):
    loop = running(boxes=WALL) if learned else reaches(started(*configured(JOB, boxes=WALL)), "run")
    goal = send(loop, [1.1, 0.6, 1.6])
    reaches(loop, "hold", within=3.0).run(1.5)
    assert goal.state == "aborted" and "collision" in goal.message
    assert abs(loop.command.torque[0]) < 6.0 and len(loop.rig.touches) == 1


def test_a_guided_arm_is_light_stays_where_it_is_left_and_shows_its_range():
    loop = running()
    assert loop.controller.guide(loop.time).ok
    loop.rig.push([3.0, -3.0, -3.0])
    loop.run(0.8)
    loop.rig.push([0.0, 0.0, 0.0])
    loop.run(1.0)
    let_go = loop.time
    loop.run(2.0)
    assert travel(loop).min() > 0.15 and travel(loop, let_go).max() < 0.002
    assert f"upper: {loop.rig.position[0]:.2f}"[:-1] in loop.controller.stop(loop.time).message
    loop.run(0.5)
    held = loop.time
    loop.rig.push([3.0, 0.0, 0.0])
    loop.run(0.5)
    assert travel(loop, held).max() < 0.01


@pytest.mark.parametrize("learned", [True, False])
def test_a_guided_arm_keeps_its_limits(learned):
    loop = running() if learned else started(*configured())
    loop.run(0.1)
    assert loop.controller.guide(loop.time).ok
    assert loop.run_until(lambda: loop.status.cause.startswith("guided"), 2.0)
    loop.rig.push([12.0, 0.0, 0.0])
    loop.run(4.0)
    assert loop.rig.position[0] > 2.5 and not limits_passed(loop.trace(), loop.controller.settings)


def test_the_job_alone_teaches_a_policy_with_no_jump():
    loop = reaches(started(*configured(JOB)), "run")
    tour(loop)
    loop.rig.carry(1.5)
    tour(loop, 1, count=1)
    loop.rig.carry(0.0)
    before, began = tour(loop, 2), loop.time
    while loop.controller.policy is None:
        tour(loop, round(loop.time), count=1)
        assert loop.time < 30, loop.status
    assert jumps(loop, began) < 3.0 and tour(loop, 2) < before / 3 < 0.01
    assert loop.trace().phases == ["approach", "run"] and "margins" in loop.status.warnings[0]


def test_a_refit_has_the_latest_friction_and_not_its_mean():
    loop = running({"learning.refit": True}, friction_drift=-0.4, drift_time=100.0)
    while loop.time < 16:
        tour(loop, round(loop.time), count=1)
    before = loop.controller.policy
    send(loop, [1.0, 0.6, 0.5], [-1.0, -0.4, 1.5], [1.0, 0.6, 0.5], [-1.0, -0.4, 1.5])
    assert loop.run_until(lambda: loop.controller.policy is not before, 12.0)
    speed = np.full(3, 0.5)
    true = loop.rig.mechanics.friction(speed, 0 * speed)
    learned = loop.controller.policy.arm.model.friction(speed, 0 * speed)
    assert learned == pytest.approx(true, rel=0.015)  # The mean would be 4 % too high.


def test_a_refit_follows_friction_that_has_changed():
    loop = running({"learning.refit": True})
    first = loop.controller.policy
    loop.rig.mechanics.scale_friction(0.6)
    before = tour(loop)
    while loop.controller.policy is first:
        tour(loop, round(loop.time), count=1)
        assert loop.time < 30, loop.refusal
    assert loop.controller.policy.arm.model.friction.coulomb == pytest.approx(0.6, rel=0.15)
    assert tour(loop) < before / 2
