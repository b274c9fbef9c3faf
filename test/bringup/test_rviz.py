import json
import subprocess
import sys

import numpy as np
import pytest

from radp_ros.bringup.plan import simulation_plan
from radp_ros.description import parse_description
from radp_ros.errors import InputError

PRINTS_ITS_FILE = f"#!{sys.executable}\nimport sys\nprint(open(sys.argv[2]).read())\n"


def test_the_built_in_joint_gets_a_urdf_in_which_a_positive_angle_lifts_it():
    pinocchio = pytest.importorskip("pinocchio")
    plan = simulation_plan({"rviz": "true"})
    assert parse_description(plan.urdf, "it").driven()[0].name == "elbow"
    model = pinocchio.buildModelFromXML(plan.urdf)
    pinocchio.forwardKinematics(model, data := model.createData(), np.array([0.0, 1.0]))
    assert data.oMi[1].act(np.array([1.0, 0.0, 0.0])) == pytest.approx([0, 0, 1])


def test_an_mjcf_arm_is_refused():
    pytest.importorskip("mujoco")
    with pytest.raises(InputError, match=r"needs a URDF, and .*small_arm.xml is an MJCF"):
        simulation_plan({"config": "small_arm", "rviz": "true"})


def test_rviz_is_opened_on_the_simulated_arms_root_and_topics(graph, tmp_path):
    pytest.importorskip("mujoco")
    plan = simulation_plan({"config": "six_axis", "rviz": "true", "lockstep": "true"})
    (program := tmp_path / "viewer").write_text(PRINTS_ITS_FILE)
    program.chmod(0o755)
    graph.start("plant_sim_node", plan.values)
    window = [sys.executable, "-m", "radp_ros.nodes.windows.rviz", f"--rviz={program}"]
    window += ["--ros-args", "-r", f"__ns:={graph.namespace}"]
    shown = subprocess.run(window, stdout=subprocess.PIPE, timeout=180, check=True).stdout
    manager = json.loads(shown)["Visualization Manager"]
    assert manager["Global Options"]["Fixed Frame"] == parse_description(plan.urdf, "it").root
    _, arm, markers = manager["Displays"]
    assert arm["Description Topic"]["Value"] == f"{graph.namespace}/robot_description"
    assert markers["Topic"]["Value"] == f"{graph.namespace}/{plan.values['autostart_watched']}"
