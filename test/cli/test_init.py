"""`radp init` writes a configuration that loads, with a URDF's limits."""

import pytest

from radp_ros.settings.load import load_settings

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
        (URDF.replace("-0.07", "${pi}"), (), "xacro"),
        ("<mujoco/>", (), "not a URDF"),
        (URDF, ("--joints", "slide"), "It has `shoulder`"),
        (URDF, ("--out", "arm.urdf"), "exists already"),
    ],
)
def test_refusals(radp, tmp_path, urdf, more, cause):
    (tmp_path / "arm.urdf").write_text(urdf)
    status, output, message = radp("init", "--urdf", "arm.urdf", *more)
    assert (status, output) == (2, "") and cause in message
