"""The learned model against the rig's true one, on motion that it has not seen."""

from dataclasses import replace

import numpy as np
import pytest
from arm_learning.arms import NAMES, case, plain, plain_law, urdf
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.rigid_body.rig import Rig
from radp_ros.description import parse_description
from radp_ros.dynamics.rigid_body.consistent import solve_consistent
from radp_ros.dynamics.rigid_body.from_urdf import prior_model
from radp_ros.dynamics.rigid_body.inertia import pseudo_inertia

KINDS = st.tuples(*[st.sampled_from(["revolute", "continuous", "prismatic"])] * 3)


@settings(max_examples=25)
@given(KINDS, st.integers(0, 2), st.booleans(), st.integers(0, 1000))
def test_the_urdfs_model_is_that_of_pinocchios_own_parser(kinds, locked, measured, seed):
    random = np.random.default_rng(seed)
    names, gravity = NAMES[:locked] + NAMES[locked + 1 :], random.normal(0, 6, 3)
    others = {NAMES[locked]: random.uniform(-2, 2)} if measured else {}
    rig = Rig(urdf(kinds), names, mass_error=0, tool=1e-12, gravity=gravity, locked=others)
    model = prior_model(parse_description(urdf(kinds), "URDF"), names, gravity, others=others)
    q, v, a = random.uniform(-4, 4, (3, 2))
    assert model.dynamics.torque(q, v, a) == pytest.approx(rig.rigid(q, v, a) - rig.rotor * a)


@settings(max_examples=25)
@given(st.integers(0, 1000))
def test_whatever_the_data_ask_for_the_bodies_are_real(seed):
    random = np.random.default_rng(seed)
    rows, ball = random.normal(0, 30, (30, 22)), [1, 0, 0, 0, 1, 0, 1, 0, 0, 1]
    hessian, start = rows.T @ rows + np.eye(22), np.array([*ball, *ball, 1.0, 1.0])
    found = solve_consistent(hessian, hessian @ random.normal(0, 2, 22), start, 2, slice(20, 22))
    assert all(np.linalg.eigvalsh(pseudo_inertia(it))[0] > 0 for it in found[:20].reshape(2, 10))
    assert found[20:].min() > 0


def test_wrong_masses_and_an_unknown_tool_are_learned():
    usual, law = plain()[0], plain_law()
    assert usual.torque_error(law) < 0.01
    assert law.metrics.unexplained < 0.02 < 0.08 < law.metrics.unexplained_by_urdf
    assert law.metrics.lag == pytest.approx(usual.rig.period, abs=5e-4)
    for pose in usual.poses():
        learned, true = law.model.dynamics.mass_matrix(pose), usual.rig.mass_matrix(pose)
        assert np.linalg.eigvals(np.linalg.solve(true, learned)) == pytest.approx(1, abs=0.06)


def test_friction_is_learned_down_to_a_crawl():
    rig, friction = plain()[0].rig, plain_law().model.friction
    for speed in (0.01, 0.05, 0.1, 0.3, 1.0):
        velocity = np.full(3, speed)
        true = rig.viscous * speed + rig.dry(velocity)
        assert friction(velocity, 0 * velocity) == pytest.approx(true, rel=0.15)


@pytest.mark.parametrize(
    "options",
    [{"masses": False}, {"kinds": ("continuous", "revolute", "prismatic")}, {"step": 1.5e-3}],
    ids=["no masses", "continuous and prismatic", "12 bits"],
)
def test_other_arms_are_learned(options):
    other = case(**options)
    assert other.torque_error(other.learn(other.motion()).policy.arm) < 0.02


def test_a_log_shows_that_the_driver_carries_the_weight():
    carried = case(compensated=True)
    result = carried.learn(carried.motion(), "log")
    assert carried.torque_error(result.policy.arm) < 0.04
    assert any("gravity_compensated: true" in note for note in result.notes)


@pytest.mark.parametrize("gravity", [(3.0, -2.0, -9.12), (9.81, 0.0, 0.0)], ids=["tilted", "wall"])
def test_a_tilted_base_is_found_and_named(gravity):
    tilted = case(gravity=gravity)
    result = tilted.learn(tilted.motion())
    assert result.policy.arm.model.gravity == pytest.approx(gravity, abs=0.15)
    assert tilted.torque_error(result.policy.arm) < 0.01
    assert any("set gravity" in note for note in result.notes)


def test_a_joint_that_is_only_measured_counts_as_it_moves():
    usual, samples, _ = plain()
    others = {"elbow": samples.position[:, 2]}
    log = replace(samples, position=samples.position[:, :2], command=samples.command[:, :2])
    two = case(names=NAMES[:2])
    law = two.learn(replace(log, others=others), "log", others={"elbow": 1.0}).policy.arm
    dynamics, still = law.model.new_dynamics(), np.zeros(3)
    for pose in usual.poses():
        dynamics.set_others({"elbow": pose[2]})
        true = usual.rig.rigid(pose, still, still)[:2]
        assert dynamics.holding(pose[:2]) == pytest.approx(true, abs=0.3)
