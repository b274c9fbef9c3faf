"""What a description supplies, and what the user's word overrides."""

import math

import numpy as np
import pytest

from radp_ros.description import parse_description
from radp_ros.errors import InputError
from radp_ros.settings.arm_defaults import cannot_explore, sized, with_description
from radp_ros.settings.load import load_settings, settings_from

URDF = """<robot name="r"><link name="base"/><link name="a"/><link name="b"/>
<joint name="turn" type="continuous"><parent link="base"/><child link="a"/>
  <limit effort="30" velocity="2"/></joint>
<joint name="lift" type="prismatic"><parent link="a"/><child link="b"/>
  <limit lower="0" upper="0.5" effort="200" velocity="0.4"/></joint></robot>"""
VALUES = {
    "joints": ["turn", "lift"],
    "description_topic": "robot_description",
    "turn.workspace.lower": -1,
    "turn.workspace.upper": 2,
    "lift.workspace.lower": 0.1,
    "lift.workspace.upper": 0.4,
}


def completed(changes=(), urdf=URDF):
    return with_description(settings_from({**VALUES, **dict(changes)}), parse_description(urdf))


def test_the_description_completes_the_settings():
    assert not settings_from(VALUES).complete
    settings = completed({"lift.limits.effort": 120})
    turn, lift = settings.joints
    assert settings.complete and with_description(settings, settings.description) == settings
    assert (lift.lower, lift.upper, lift.max_velocity, lift.max_effort) == (0, 0.5, 0.4, 120)
    assert (lift.unit, lift.effort_unit, turn.unit) == ("m", "N", "rad") and turn.upper > 100
    assert not any(isinstance(v, float) and math.isnan(v) for v in vars(lift).values())


def test_a_file_is_found_beside_the_configuration(tmp_path):
    (tmp_path / "r.urdf").write_text(URDF)
    (tmp_path / "c.yaml").write_text(
        "/**:\n  ros__parameters:\n    joints: [lift]\n    description_file: r.urdf\n"
    )
    settings = load_settings(tmp_path / "c.yaml")
    assert settings.joints[0].max_effort == 200 and "lift.workspace" in cannot_explore(settings)


def test_exploring_with_no_masses_needs_initial_gains():
    assert "turn.initial" in cannot_explore(completed())
    gains = {f"{name}.initial.{gain}": 5 for name in VALUES["joints"] for gain in ("kp", "kd")}
    assert not cannot_explore(completed(gains))


def test_derived_gains_follow_inertia_and_delay_and_the_users_win():
    joints, inertia = completed({"lift.initial.kp": 77}).joints, np.diag([0.01, 2.0])[None]
    quick, slow = sized(joints, inertia, 0.004), sized(joints, inertia, 0.008)
    assert quick[0].kp == pytest.approx(4 * slow[0].kp) and quick[1].kp == 77 and quick[1].kd > 0
    assert sized(quick, inertia, 0.008) == slow


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"lift.workspace.upper": 0.7}, r"inside the limits \(0 to 0.5 m\)"),
        ({"lift.workspace.upper": None}, "Set both"),
        ({"lift.workspace.upper": 0.05}, "must be below"),
        ({"lift.target": 0.45}, "inside the workspace"),
        ({"gravity": [0, 1]}, "three numbers"),
        ({"description_file": "r.urdf"}, "not both"),
        ({"lift.disturbance": "effort"}, "cannot be used with a description"),
        ({"description_topic": None}, "must be set"),
    ],
)
def test_contradictions_are_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        completed(changes)


def test_a_limit_that_the_urdf_lacks_is_asked_for():
    with pytest.raises(InputError, match=r"turn\.limits\.effort"):
        completed(urdf=URDF.replace('effort="30"', 'effort="0"'))
