"""Model files in MuJoCo, against the single joint and the closed form of a two-link arm."""

import math
import sys
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.joints.presets import preset
from radp_ros.errors import InputError
from radp_ros.settings import column
from radp_ros.settings.load import settings_from
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant
from radp_ros.sim.arm import Arm
from radp_ros.sim.rollout import initial_law, papers_reach, skeletons
from radp_ros.sim.suggestion import suggested_values

pytest.importorskip("mujoco", reason="MuJoCo is an extra")

SETTINGS = preset("reach")[0]
FOREARM = """<?xml version="1.0" encoding="UTF-8"?>
<!-- Café: 1.65 kg at 0.179 m, made by ${xacro}. -->
<robot name="forearm">
  <link name="base"/>
  <link name="forearm">
    <inertial><origin xyz="0.179 0 0"/><mass value="1.65"/>
      <inertia ixx="0.002" iyy="0.002" izz="0.002" ixy="0" ixz="0" iyz="0"/></inertial>
    <visual><geometry><mesh filename="package://absent/forearm.dae"/></geometry></visual>
    <collision><geometry><mesh filename="package://absent/forearm.stl"/></geometry></collision>
  </link>
  <link name="finger"/>
  <joint name="elbow" type="revolute"><parent link="base"/><child link="forearm"/>
    <axis xyz="0 -1 0"/><limit lower="-3" upper="3" effort="15" velocity="8"/></joint>
  <joint name="grip" type="prismatic"><parent link="forearm"/><child link="finger"/>
    <limit lower="0" upper="0.1" effort="1" velocity="1"/><mimic joint="elbow"/></joint>
</robot>"""
TWO_LINKS = """<mujoco>
  <asset><mesh name="shell" file="absent.stl"/><texture name="t" file="absent.png"/>
    <material name="paint" texture="t"/></asset>
  <worldbody><geom type="plane" size="1 1 1"/><body name="upper">
    <joint name="a" axis="0 -1 0" range="-90 90" damping="0.3"/>
    <inertial pos="0.2 0 0" mass="2" diaginertia="0.01 0.01 0.01"/>
    <geom type="mesh" mesh="shell" material="paint"/>
    <body name="lower" pos="0.5 0 0"><joint name="b" axis="0 -1 0"/>
      <inertial pos="0.3 0 0" mass="1" diaginertia="0.02 0.02 0.02"/></body>
  </body></worldbody>
  <actuator><position joint="a" kp="100"/></actuator>
  <keyframe><key qpos="1 1" ctrl="1"/></keyframe>
</mujoco>"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", **changes):
        (tmp_path / "model").write_text(text, encoding=encoding)
        return SimSettings(model=str(tmp_path / "model"), **changes)

    return save


@pytest.mark.parametrize(
    ("rig", "tolerance"),
    [
        ({}, 1e-6),
        ({"actuator_time": 0.03, "actuator_gain": 0.8, "viscous": 0.1, "lag": 0.0031}, 1e-4),
        ({"gravity": 0.0, "viscous": 0.5}, 1e-6),
        ({"coulomb": 0.3, "stiction": 0.5}, 1e-2),
        ({"coulomb": 0.2, "stiction": 0.4, "stribeck": 0.5, "load_friction": 0.1}, 1e-2),
        ({"cogging": 0.1, "viscous": 0.1}, 3e-3),
        ({"resonance": 8.0, "viscous": 0.1}, 3e-3),
        ({"backlash": 0.02, "viscous": 0.1}, 3e-2),
        ({"lower_stops": (-1.7,), "upper_stops": (-1.3,)}, 3e-2),
    ],
)
def test_a_urdf_moves_like_the_single_joint(saved, rig, tolerance):
    arm = saved(FOREARM, rotor_inertia=0.02, start=(-1.5,), **rig)
    inertia = 1.65 * 0.179**2 + 0.002 + 0.02
    single = replace(arm, model="", inertia=inertia, integrator_time=0, motor_share=0.02 / inertia)
    paths = []
    for plant in make_plant(arm, SETTINGS), make_plant(single, SETTINGS):
        paths.append([])
        for step in range(600):
            plant.step([1.2 * math.sin(step / 70)])
            paths[-1].append(plant.position[0])
    assert np.ptp(paths[1]) > 0.3
    assert paths[0] == pytest.approx(paths[1], abs=tolerance)


def test_stiction_holds_a_model_without_creep(saved):
    plant = make_plant(saved(FOREARM, gravity=0.0, coulomb=0.3, stiction=0.5), SETTINGS)
    for _ in range(500):
        plant.step([0.45])
    assert plant.position == pytest.approx([math.pi / 4], abs=1e-5)


def test_an_mjcf_without_its_meshes_matches_the_two_link_equations(saved):
    arm = Arm(saved(TWO_LINKS, rotor_inertia=0.1), ["b", "a"])
    a, b = 0.4, -0.9
    lower, cross = 0.02 + 0.3**2, 0.5 * 0.3 * math.cos(b)
    upper = 0.01 + 2 * 0.2**2 + 0.5**2 + lower + 2 * cross
    near, far = 9.81 * (2 * 0.2 + 0.5), 9.81 * 0.3
    inertia, damping, stiffness = arm.linearised([b, a])
    assert inertia == pytest.approx(
        np.array([[lower + 0.1, lower + cross], [lower + cross, upper + 0.1]])
    )
    assert damping == pytest.approx(np.diag([0.0, 0.3]))
    assert stiffness == pytest.approx(-far * math.sin(a + b) - np.diag([0, near * math.sin(a)]))
    assert arm.holding_torque([b, a]) == pytest.approx(
        far * math.cos(a + b) + np.array([0, near * math.cos(a)])
    )
    assert arm.ranges[1] == pytest.approx([-math.pi / 2, math.pi / 2])


def test_a_joint_that_is_not_named_is_locked(saved):
    inertia = Arm(saved(TWO_LINKS), ["a"]).linearised([0.0])[0]
    assert inertia.item() == pytest.approx(0.01 + 2 * 0.2**2 + 0.02 + 0.8**2)


def test_an_mjcf_may_include_another(saved, tmp_path):
    (tmp_path / "arm.xml").write_text(TWO_LINKS)
    arm = Arm(saved('<mujoco><include file="arm.xml"/></mujoco>'), ["a", "b"])
    assert arm.holding_torque([0.0, 0.0])[1] == pytest.approx(9.81 * 0.3)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding_gives_the_same_arm(saved, encoding):
    arm = Arm(saved("\n" + FOREARM, encoding), ["elbow"])
    assert arm.holding_torque([0.0]) == pytest.approx([SimSettings().load])


@pytest.mark.parametrize(
    ("text", "changes", "cause"),
    [
        (TWO_LINKS, {}, "no revolute or prismatic joint named `elbow`.*`a`, `b`"),
        (FOREARM[:-20], {}, "not valid XML"),
        ('<mujoco><include file="model"/></mujoco>', {}, "included twice"),
        ("<sdf/>", {}, "root is `sdf`"),
        (FOREARM.replace('"1.65"', '"${mass}"'), {}, "xacro"),
        (FOREARM.replace("inertial>", "unused>"), {}, "needs a mass"),
        (TWO_LINKS.replace('"2"', '"heavy"'), {}, "MuJoCo cannot simulate"),
        (FOREARM, {"start": (3.1,)}, "outside its hard stops"),
        (FOREARM, {"backlash": 0.01}, "rotor_inertia"),
        (FOREARM, {"floor": 0.0}, "needs the meshes.*forearm.stl"),
        (FOREARM, {"boxes": (0.0,) * 7}, "sim.boxes"),
    ],
    ids=["name", "cut", "loop", "sdf", "xacro", "massless", "word", "start", "play", "mesh", "box"],
)
def test_a_bad_model_is_refused_with_its_cause(saved, text, changes, cause):
    with pytest.raises(InputError, match=cause):
        make_plant(saved(text, **changes), SETTINGS)


def test_a_missing_file_or_a_missing_mujoco_is_named(monkeypatch):
    with pytest.raises(InputError, match="does not exist"):
        make_plant(SimSettings(model="absent.urdf"), SETTINGS)
    monkeypatch.setitem(sys.modules, "mujoco", None)
    with pytest.raises(InputError, match="pip install mujoco"):
        make_plant(SimSettings(model="absent.urdf"), SETTINGS)


def test_the_skeleton_follows_the_joints(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    settings, sim = preset("small_arm")
    (segments,) = skeletons(sim, settings, np.array([[math.pi / 2, math.pi / 2, -math.pi / 2]]))
    assert segments[3] == pytest.approx(np.array([[0, 0, 0.5], [-0.06, 0.25, 0.5]]))


@pytest.mark.parametrize("suggested", [False, True])
def test_the_small_arms_gains_hold_it_and_so_do_suggested_ones(suggested):
    settings, sim = preset("small_arm")
    if suggested:
        settings = settings_from(suggested_values(sim))
    motion = papers_reach(sim, settings, initial_law(sim, settings))
    assert motion.position[-1] == pytest.approx(column(settings.joints, "target"), abs=0.01)


def test_suggested_limits_come_from_the_urdf(saved):
    (joint,) = settings_from(suggested_values(saved(FOREARM))).joints
    assert (joint.lower, joint.upper, joint.max_velocity, joint.max_effort) == (-3, 3, 8, 15)
