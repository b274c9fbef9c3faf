"""The files of the ros2_control package. Building it needs ROS's C++ packages, which CI lacks."""

import dataclasses
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

from radp_ros import InputError, load_policy
from radp_ros.cli import main
from radp_ros.export.c_header import c_header
from radp_ros.export.ros2_control import write_package

SAMPLES = Path(__file__).parents[1] / "released" / "samples"
ARM = load_policy(SAMPLES / "policy_1_small_arm.json").point
JOINT = load_policy(SAMPLES / "policy_1_reach.json").point


def controllers(folder):
    sections = yaml.safe_load((folder / "config/controllers.yaml").read_text("utf-8"))
    return {node: section["ros__parameters"] for node, section in sections.items()}


def test_the_files_agree_on_names_and_dependencies(tmp_path):
    folder, names = tmp_path / "My Arm-2", [joint.name for joint in ARM.joints]
    assert set(write_package(ARM, folder)) == set(filter(Path.is_file, folder.rglob("*")))
    manifest = ElementTree.parse(folder / "package.xml")
    library = ElementTree.parse(folder / "plugin.xml").getroot()
    cmake, source = ((folder / f).read_text() for f in ("CMakeLists.txt", "src/controller.cpp"))
    assert manifest.findtext("name") == library.get("path") == "my_arm_2"
    assert "project(my_arm_2 " in cmake
    assert (
        f"EXPORT_CLASS(\n  {library[0].get('type')}, {library[0].get('base_class_type')})" in source
    )
    included = set(re.findall(r'#include "(\w+)/', source))
    assert included == {element.text for element in manifest.iter("depend")}
    assert included | {"ament_cmake"} == set(re.findall(r"find_package\((\w+)", cmake))
    sections = controllers(folder)
    manager, ours, theirs = sections.values()
    assert manager["update_rate"] == round(ARM.metrics.rate)
    assert manager["my_arm_2"]["type"] == library[0].get("name")
    assert set(ours) <= set(re.findall(r'auto_declare<.*>\("(\w+)"', source))
    assert theirs["joints"] == names
    assert theirs["command_joints"] == [f"my_arm_2/{name}" for name in names]
    header = (folder / "src/policy.h").read_text()
    assert set(re.findall(r"\b(?:radp|RADP)_\w+", source)) <= set(re.findall(r"\w+", header))


@pytest.mark.parametrize("name", ['a: "b" #c', "@name ${x}", "yes", "épaule"])
def test_a_joints_name_stays_text(tmp_path, name):
    joints = (dataclasses.replace(JOINT.joints[0], name=name),)
    write_package(dataclasses.replace(JOINT, joints=joints), tmp_path, "arm")
    theirs = controllers(tmp_path)["joint_trajectory_controller"]
    assert theirs["joints"] == [name] and name in theirs["constraints"]


def test_exporting_again_replaces_the_policy_and_keeps_the_users_edits(tmp_path):
    write_package(JOINT, tmp_path, "arm")
    (tmp_path / "config/controllers.yaml").write_text("mine")
    assert {path.name for path in write_package(ARM, tmp_path)} == {"policy.h", "controller.cpp"}
    assert (tmp_path / "src/policy.h").read_text() == c_header(ARM)
    assert "namespace arm_plugin" in (tmp_path / "src/controller.cpp").read_text()
    assert (tmp_path / "config/controllers.yaml").read_text() == "mine"
    with pytest.raises(InputError, match="holds the package `arm`"):
        write_package(ARM, tmp_path, "other")


@pytest.mark.parametrize("name", ["2arm", "Arm", "a__b", "../arm", "", "controller_manager", "no"])
def test_a_bad_name_is_refused(tmp_path, name):
    with pytest.raises(InputError, match="--name"):
        write_package(JOINT, tmp_path / "arm", name)
    assert not list(tmp_path.iterdir())


def test_another_package_or_a_file_is_left_alone(tmp_path):
    (tmp_path / "package.xml").write_text("mine")
    with pytest.raises(InputError, match="holds other files"):
        write_package(JOINT, tmp_path, "arm")
    with pytest.raises(InputError, match="Not a directory"):
        write_package(JOINT, tmp_path / "package.xml", "arm")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_command_writes_it_and_refuses_a_headers_options(tmp_path, capsys):
    words = ["export", str(SAMPLES / "policy_1_small_arm.json"), "--ros2-control", str(tmp_path)]
    assert main([*words, "--out", "policy.h"]) == 2 and not list(tmp_path.iterdir())
    assert main([*words, "--name", "arm"]) == 0 and "colcon build" in capsys.readouterr().out
    assert (tmp_path / "src/policy.h").read_text() == c_header(ARM)
