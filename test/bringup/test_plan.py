import shutil

import pytest
import yaml

from radp_ros.bringup.parameters import parameter_file
from radp_ros.bringup.plan import hardware_plan, simulation_plan
from radp_ros.errors import InputError
from radp_ros.resources import configuration, presets, shared_file
from radp_ros.settings.load import load_settings


@pytest.fixture
def my_joint(tmp_path):
    """A preset that a user has copied for hardware, `autostart: true` and all."""
    path = tmp_path / "my joint.yaml"
    path.write_text(configuration("reach").read_text("utf-8"), "utf-8")
    return path


def add(path, line):
    path.write_text(f"{path.read_text('utf-8')}    {line}\n", "utf-8")


@pytest.mark.parametrize("preset", presets())
def test_the_nodes_get_what_a_preset_says(preset, tmp_path):
    if "model:" in configuration(preset).read_text("utf-8"):
        pytest.importorskip("mujoco")
    plan = simulation_plan({"config": preset})
    (tmp_path / "written.yaml").write_text(parameter_file(plan.values), "utf-8")
    assert load_settings(tmp_path / "written.yaml") == load_settings(configuration(preset))
    assert set(plan.nodes) == {"plant_sim_node", "controller_node", "learner_node"}


def test_a_simulation_starts_by_itself(my_joint):
    my_joint.write_text(my_joint.read_text("utf-8").replace("autostart: true", ""), "utf-8")
    assert simulation_plan({"config": str(my_joint)}).values["autostart"] is True


def test_a_simulation_of_a_real_joints_file_keeps_clear_of_its_driver(my_joint):
    for key in ("state_topic", "command_topic", "brake_service"):
        add(my_joint, f"{key}: /real/{key}")
    plan = simulation_plan({"config": str(my_joint)})
    assert "/real/" not in parameter_file(plan.values)
    assert "command_topic" in plan.notes[0]


def test_arguments_override_the_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    plan = simulation_plan({"output": "a/b", "lockstep": "True", "namespace": "left/", "rqt": "1"})
    assert plan.values["output"] == str(tmp_path / "a/b")
    assert (plan.values["sim.lockstep"], plan.namespace, plan.rqt) == (True, "left", True)
    assert list(tmp_path.iterdir()) == []


def test_a_model_needs_no_configuration(tmp_path):
    pytest.importorskip("mujoco")
    model = shutil.copy(shared_file("config/small_arm.xml"), tmp_path / "mine.xml")
    plan = simulation_plan({"model": str(model)})
    assert plan.settings.names == load_settings(configuration("small_arm")).names
    assert plan.values["sim.model"] == str(model)


def test_a_file_that_ros_would_refuse_is_rewritten(my_joint):
    add(my_joint, "sim.start: [1]")
    my_joint.write_text(my_joint.read_text("utf-8").replace("4.0", "4"), "utf-16")
    written = parameter_file(simulation_plan({"config": str(my_joint)}).values)
    values = yaml.safe_load(written)["/**"]["ros__parameters"]
    assert repr((values["sim.start"], values["elbow.initial.kp"])) == "([1.0], 4.0)"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"config": "raech"}, "presets are .*reach"),
        ({"namespace": "7 arm"}, "not a ROS namespace"),
        ({"rqt": "maybe"}, "`rqt` must be true or false"),
        ({"policy": "absent.json"}, "absent.json"),
        ({"model": "absent.urdf"}, "absent.urdf|mujoco"),
        ({"output": f"{__file__}/out"}, "not a folder"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises(InputError, match=words):
        simulation_plan(arguments)


@pytest.mark.parametrize("config", ["", "reach"])
def test_hardware_has_no_default_joint(config):
    with pytest.raises(InputError, match="your joint's own configuration"):
        hardware_plan({"config": config})


def test_hardware_makes_the_user_choose_a_safe_effort(my_joint):
    add(my_joint, "require_safe_effort: false")
    with pytest.raises(InputError, match=r"elbow.*safe_effort"):
        hardware_plan({"config": str(my_joint)})


@pytest.mark.parametrize("choice", ["elbow.safe_effort: 0", "safe_effort_is_holding: true"])
def test_hardware_never_starts_by_itself_and_keeps_its_watchdog(my_joint, choice):
    add(my_joint, choice)
    plan = hardware_plan({"config": str(my_joint), "learner": "false", "state_topic": "/states"})
    assert (plan.values["autostart"], plan.values["state_topic"]) == (False, "/states")
    assert any("autostart" in note for note in plan.notes)
    assert set(plan.nodes) == {"controller_node", "watchdog_node"}
    assert "shutdown" not in plan.nodes.values()
