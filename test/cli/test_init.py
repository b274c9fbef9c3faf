"""`radp init` writes a configuration that loads, with a URDF's limits."""

from pathlib import Path

import pytest

from radp_ros.settings.arm_defaults import cannot_explore
from radp_ros.settings.load import load_settings

CASES = Path(__file__).parents[1] / "cases/inputs"

URDF = """<?xml version="1.0" encoding="UTF-8"?>
<robot name="arm">
  <joint name="base" type="fixed"/>
  <joint name="shoulder" type="revolute">
    <limit lower="-3.07" upper="-0.07" velocity="2.175" effort="87"/>
    <safety_controller soft_lower_limit="-3.0" k_velocity="1"/>
  </joint>
  <joint name="&lt;b>&amp;&quot;x: #" type="continuous"><limit velocity="0" effort="1e-5"/></joint>
  <joint name="slide" type="prismatic"><limit lower="0" upper="1" velocity="1" effort="1"/></joint>
  <joint name="twin" type="revolute"><mimic joint="shoulder"/></joint>
  <ros2_control><joint name="shoulder"/></ros2_control>
</robot>
"""


def test_without_a_urdf_every_number_is_marked_as_a_guess(radp, tmp_path):
    status, text, _ = radp("init", "--joints", "on,knee")
    (tmp_path / "arm.yaml").write_text(text)
    assert status == 0 and load_settings("arm.yaml").names == ("on", "knee")
    assert "from the URDF" not in text and "GUESS" in text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_limits_come_from_the_urdf(radp, tmp_path, encoding):
    (tmp_path / "arm.urdf").write_text(URDF, encoding)
    assert radp("init", "--urdf", "arm.urdf", "--out", "arm.yaml")[0] == 0
    shoulder, endless = load_settings("arm.yaml").joints
    assert (shoulder.lower, shoulder.upper) == (-3.0, -0.07)
    assert (shoulder.max_velocity, shoulder.max_effort) == (2.175, 87)
    assert (endless.name, endless.max_effort) == ('<b>&"x: #', 1e-5)
    assert (tmp_path / "arm.yaml").read_text().count("from the URDF") == 5


def test_the_commented_parameters_are_real_ones(radp, tmp_path):
    lines = radp("init")[1].splitlines()
    settable = [line for line in lines if line.startswith(" ") and line.split()[1:2]]
    uncommented = {s: s.replace("# ", "", 1) for s in settable if s.split()[1].endswith(":")}
    uncommented = {old: new for old, new in uncommented.items() if old.split()[0] == "#"}
    (tmp_path / "arm.yaml").write_text("\n".join(uncommented.get(line, line) for line in lines))
    assert len(uncommented) == 9 and load_settings("arm.yaml").joints[0].safe_effort == 0


@pytest.mark.parametrize(
    ("urdf", "more", "cause"),
    [
        (URDF[:200], (), "not valid XML"),
        (URDF.replace("-0.07", "${reach}"), (), "xacro"),
        ("<mujoco/>", (), "not a URDF"),
        (URDF, ("--joints", "slide"), "needs `--described`"),
        (URDF, ("--joints", "twin"), "it mimics `shoulder`. It has `shoulder`"),
        (URDF, ("--described",), "has no parent"),
        (URDF, ("--out", "arm.urdf"), "exists already"),
    ],
)
def test_refusals(radp, tmp_path, urdf, more, cause):
    (tmp_path / "arm.urdf").write_text(urdf)
    status, output, message = radp("init", "--urdf", "arm.urdf", *more)
    assert (status, output) == (2, "") and cause in message


def test_soft_limits_that_leave_no_range_give_way_to_the_hard_ones(radp):
    _, _, note = radp("init", "--urdf", CASES / "zero_soft_limits.urdf", "--out", "arm.yaml")
    [elbow] = load_settings("arm.yaml").joints
    assert (elbow.lower, elbow.upper) == (0.2, 0.6) and "soft limits" in note


def test_limits_in_degrees_get_a_note(radp):
    status, _, note = radp("init", "--urdf", CASES / "degrees.urdf")
    assert status == 0 and "look like degrees" in note and "-1.571 to 1.571" in note


@pytest.mark.parametrize(
    ("case", "velocity"),
    [
        ("unbound_prefix", 5),
        ("dollar_in_plugin", 5),
        ("singular_inertia", 5),
        ("negative_velocity", 2),
    ],
)
@pytest.mark.parametrize("form", [(), ("--described",)])
def test_files_that_urdfdom_reads_are_read(radp, case, velocity, form):
    status, _, notes = radp("init", "--urdf", CASES / f"{case}.urdf", "--out", "a/arm.yaml", *form)
    [elbow] = load_settings("a/arm.yaml").joints
    assert (status, notes) == (0, "")
    assert (elbow.lower, elbow.upper, elbow.max_velocity) == (-1.5, 1.5, velocity)


def test_a_described_arm_needs_only_what_the_urdf_lacks(radp, tmp_path):
    joints = [("rail", "prismatic", 0.05), ("turn", "continuous", 0), ("finger", "prismatic", 0.04)]
    urdf = "".join(
        f'<link name="{k + 1}"/><joint name="{name}" type="{kind}"><parent link="{k}"/>'
        f'<child link="{k + 1}"/><limit upper="{upper}" effort="9" velocity="1"/></joint>'
        for k, (name, kind, upper) in enumerate(joints)
    )
    (tmp_path / "my: arm.urdf").write_text(f'<robot name="a"><link name="0"/>{urdf}</robot>')
    _, text, note = radp("init", "--urdf", "my: arm.urdf", "--described")
    (tmp_path / "arm.yaml").write_text(text)
    settings = load_settings("arm.yaml")
    assert settings.names == ("rail", "turn") and "`finger`" in note and "limits" not in text
    assert settings.joints[0].workspace == (0.01, 0.04) and not cannot_explore(settings)
