"""An arm that differs from its URDF, against Pinocchio and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.joints.presets import preset
from radp_ros.settings.load import settings_from
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant
from radp_ros.sim.arm import Arm
from radp_ros.sim.description import locate
from radp_ros.sim.suggestion import suggested_values

pytest.importorskip("mujoco", reason="MuJoCo is an extra")

SETTINGS = preset("six_axis")[0]
AS_DRAWN = SimSettings(model="six_axis.urdf")
LEVEL = np.array([0.0, math.pi / 2, 0.0, 0.0, 0.0, 0.0])
MASS = '<inertial><origin xyz="0.1 0 0"/><mass value="2"/>{}</inertial>'.format(
    '<inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>'
)
LIFT = f"""<robot name="lift"><link name="base"/><link name="cross"/>
  <link name="arm">{MASS}</link><link name="finger">{MASS}</link>
  <joint name="lift" type="prismatic"><parent link="base"/><child link="cross"/>
    <axis xyz="0 0 1"/><limit lower="0" upper="0.8" effort="200" velocity="1"/></joint>
  <joint name="turn" type="continuous"><parent link="cross"/><child link="arm"/>
    <axis xyz="0 0 1"/><dynamics friction="1.5"/></joint>
  <joint name="grip" type="prismatic"><parent link="arm"/><child link="finger"/>
    <limit lower="0" upper="0.04" effort="20" velocity="1"/></joint></robot>"""


def load(position=LEVEL, **changes):
    return np.array(Arm(replace(AS_DRAWN, **changes), SETTINGS.names).holding_torque(position))


def test_a_tilted_arm_has_pinocchios_dynamics():
    pinocchio = pytest.importorskip("pinocchio")
    model = pinocchio.buildModelFromUrdf(str(locate("six_axis.urdf")))
    model.gravity.linear = pinocchio.rpy.rpyToMatrix(0.4, -0.7, 0.0).T @ [0, 0, -9.81]
    arm = Arm(replace(AS_DRAWN, tilt=(0.4, -0.7), rotor_inertia=0.2), SETTINGS.names)
    q, v, a = np.random.default_rng(0).uniform(-1, 1, (3, 6))
    torque = pinocchio.rnea(model, model.createData(), q, v, a) + 0.2 * a
    assert arm.inverse_dynamics(q, v, a) == pytest.approx(torque, abs=1e-6)
    arm.place(q, v, torque, 0.0)
    arm.advance(torque, 1e-5)
    assert (arm.links()[1] - v) / 1e-5 == pytest.approx(a, abs=0.01)


def test_each_link_is_off_by_the_stated_share():
    last = {round(load(mass_error=0.2, seed=s)[4] / load()[4], 6) for s in range(12)}
    hand, flange = 0.6 * 0.03, 0.25 * 0.11
    mixes = {(a * hand + b * flange) / (hand + flange) for a in (0.8, 1.2) for b in (0.8, 1.2)}
    assert len(last) > 2
    assert last <= {round(mix, 6) for mix in mixes}


def test_a_driver_carries_the_arm_but_neither_tool_nor_payload():
    levers = np.array([0, 0.89, 0.53, 0, 0.19, 0])
    assert load(tool_mass=1.5) - load() == pytest.approx(-1.5 * 9.81 * levers)
    sim = replace(AS_DRAWN, gravity_compensated=True, mass_error=0.2, tool_mass=0.5)
    plant = make_plant(replace(sim, rotor_inertia=0.1, start=tuple(LEVEL)), SETTINGS)
    plant.carry(1.0)
    for _ in range(50):
        plant.step(-1.5 * 9.81 * levers)
    assert plant.position == pytest.approx(LEVEL, abs=1e-6)
    assert plant.mechanics.tool_jacobian(LEVEL)[2] == pytest.approx(-levers)


def test_a_push_comes_and_goes_at_its_times():
    sim = replace(AS_DRAWN, push=(1.0,) * 6, push_from=0.003, push_until=0.007)
    plant = make_plant(sim, SETTINGS)
    felt = [plant.step([0.0] * 6) or plant.mechanics.external[0] for _ in range(6)]
    assert felt == [0, 0, 1, 1, 0, 0]


@pytest.mark.parametrize(
    ("scene", "angle"),
    [
        ({"floor": 0.0}, math.pi / 2 + math.asin((0.19 - 0.033) / 0.83)),
        ({"boxes": (0.5, 0.0, 0.5, 0.2, 1.0, 1.0)}, math.asin(0.4 / 0.83) - 0.04),
    ],
    ids=["floor", "wall"],
)
def test_a_falling_arm_is_stopped_by_an_obstacle(scene, angle):
    sim = replace(AS_DRAWN, start=(0.0, 0.3, 0, 0, 0, 0), viscous=3.0, rotor_inertia=0.1, **scene)
    plant = make_plant(replace(sim, coulomb=100.0, sizes=(1, 0.001, 1, 1, 1, 1)), SETTINGS)
    while not plant.touches and plant.time < 2:
        plant.step([0.0] * 6)
    assert plant.position[1] == pytest.approx(angle, abs=0.02)


@pytest.mark.parametrize(("elbow", "touches"), [(1.5, 0), (2.39, 1)])
def test_an_arm_can_hit_itself(elbow, touches):
    start = (0.0, 1.4, elbow, 0.0, 1.0, 0.0) if touches else (0.0, 0.3, elbow, 0.0, 1.0, 0.0)
    plant = make_plant(replace(AS_DRAWN, self_contact=True, start=start), SETTINGS)
    plant.step([0.0] * 6)
    assert len(plant.touches) == touches


def test_prismatic_and_continuous_joints_move_and_get_settings(tmp_path):
    (tmp_path / "lift.urdf").write_text(LIFT)
    sim = SimSettings(model=str(tmp_path / "lift.urdf"))
    lift, turn = (settings := settings_from(suggested_values(sim))).joints
    assert (lift.lower, lift.upper, lift.max_effort) == (0, 0.8, 200)
    assert 1.5 / turn.kp < turn.region_position / 7
    plant = make_plant(replace(sim, start=(0.1, 0.0)), settings)
    for _ in range(500):
        plant.step([4 * 9.81 + 2, 1.5 + 1.2])
    assert plant.position == pytest.approx([0.1 + 0.25, 1.2 / 0.06 / 2], rel=1e-3)


def test_a_suggested_pose_can_be_held_and_a_seized_joint_is_left_out(tmp_path):
    weak = LIFT.replace(
        '<axis xyz="0 0 1"/><dynamics friction="1.5"/>',
        '<axis xyz="0 1 0"/><limit effort="4" velocity="1"/>',
    ).replace(
        'effort="200" velocity="1"/>', 'effort="200" velocity="1"/><dynamics friction="200"/>'
    )
    (tmp_path / "weak.urdf").write_text(weak)
    values = suggested_values(SimSettings(model=str(tmp_path / "weak.urdf")))
    assert values["joints"] == ["turn"]
    assert 1 < abs(4 * 9.81 * 0.1 * math.cos(values["turn.target"])) <= 0.6 * 4


def test_a_range_beyond_one_turn_keeps_its_width(tmp_path):
    far = '"revolute"><limit lower="7" upper="9" effort="9" velocity="-1"/>'
    (tmp_path / "far.urdf").write_text(LIFT.replace('"continuous">', far))
    turn = settings_from(suggested_values(SimSettings(model=str(tmp_path / "far.urdf")))).joints[1]
    assert (turn.lower, turn.upper, turn.target, turn.max_velocity) == pytest.approx((7, 9, 8.1, 3))


def test_mujoco_leaves_no_log_file(tmp_path, monkeypatch, caplog):
    monkeypatch.chdir(tmp_path)
    make_plant(AS_DRAWN, SETTINGS).step([1e30] * 6)
    assert "unstable" in caplog.text
    assert not list(tmp_path.iterdir())
