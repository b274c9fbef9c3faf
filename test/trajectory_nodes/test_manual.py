"""The MoveIt file and the manual's settings fit the product."""

import re
from pathlib import Path

import yaml

from radp_ros.nodes.trajectories.channels import FOLLOW_JOINT_TRAJECTORY
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values, settings_from

ROOT = Path(__file__).parents[2]


def test_moveits_file_names_our_action_and_the_presets_joints():
    text = (ROOT / "config" / "moveit" / "moveit_controllers.yaml").read_text("utf-8")
    manager = yaml.safe_load(text)["moveit_simple_controller_manager"]
    [name] = manager["controller_names"]
    assert f"{name}/{manager[name]['action_ns']}" == FOLLOW_JOINT_TRAJECTORY.name
    assert manager[name]["joints"] == read_values(configuration("six_axis"))["joints"]


def test_the_manuals_settings_are_read(tmp_path):
    manual = (ROOT / "docs" / "trajectories.md").read_text("utf-8")
    blocks = "".join(re.findall(r"```yaml\n(.*?)```", manual, re.S))
    head = "/**:\n  ros__parameters:\n    joints: [elbow]\n    description_topic: urdf\n"
    (tmp_path / "arm.yaml").write_text(head + blocks)
    settings = settings_from(read_values(tmp_path / "arm.yaml"))
    assert settings.trajectory.joints["elbow"].goal == 0.005 and len(settings.scene.boxes) == 6
    assert Path(settings.scene.srdf_file) == tmp_path / "arm.srdf"
