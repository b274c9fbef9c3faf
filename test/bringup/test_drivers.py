"""Each file in config/drivers: it speaks its driver's language, and its figures can learn."""

import itertools

import pytest
import yaml

from radp_ros.bringup.plan import hardware_plan
from radp_ros.description import parse_description
from radp_ros.errors import InputError
from radp_ros.nodes.common import topics
from radp_ros.resources import shared_file
from radp_ros.settings.arm_defaults import with_description
from radp_ros.settings.load import load_settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.loop import run_in_process

FOLDER = shared_file("config/drivers")
FORWARD = "/effort_controller/commands", "Float64MultiArray"
# The state topic, the command topic and type, and the units per N·m that each driver has.
DRIVERS = {
    "ros2_control": ("/joint_states", *FORWARD, 1.0),
    "gazebo": ("/joint_states", "/model/arm/joint/elbow/cmd_force", "Float64", 1.0),
    "isaac_sim": ("/joint_states", "/joint_command", "JointState", 1.0),
    "odrive": ("/joint_states", *FORWARD, 1.0),
    "dynamixel": ("/joint_states", *FORWARD, 2.3 / 4.1 / 2.69e-3),
    "franka": ("/NS_1/franka/joint_states", f"/NS_1{FORWARD[0]}", FORWARD[1], 1.0),
}
# A joint of the kind that each file's figures are meant for.
JOINTS = {
    "ros2_control": {"encoder_bits": 14, "lag": 0.004},
    "gazebo": {"rate": 1000.0, "lag": 0.002},
    "isaac_sim": {"rate": 60.0, "wrap": True},
    "odrive": {"inertia": 0.005, "mass": 0.15, "length": 0.15, "encoder_bits": 13, "lag": 0.002},
    "dynamixel": {
        **{"inertia": 0.02, "mass": 0.2, "length": 0.1, "rate": 200.0, "encoder_bits": 12},
        **{"lag": 0.005, "coulomb": 0.03, "viscous": 0.05},
    },
}


def decided(driver, folder):
    """Return a copy of the file in which the user has chosen the safe effort."""
    text = (FOLDER / f"{driver}.yaml").read_text("utf-8")
    path = folder / "driver.yaml"
    path.write_text(text.replace("# safe_effort: 0.0", "safe_effort: 0.0"), "utf-8")
    return str(path)


def test_no_file_goes_untested():
    assert {path.stem for path in FOLDER.iterdir()} == {*DRIVERS, "ros2_control_controllers"}


@pytest.mark.parametrize("driver", ["ros2_control", "odrive", "dynamixel"])
def test_a_file_for_an_unknown_joint_leaves_the_safe_effort_to_the_user(driver):
    with pytest.raises(InputError, match="safe_effort"):
        hardware_plan({"config": str(FOLDER / f"{driver}.yaml")})


@pytest.mark.parametrize("driver", ["ros2_control", "odrive", "dynamixel"])
def test_the_controller_managers_file_matches(driver):
    theirs = yaml.safe_load((FOLDER / "ros2_control_controllers.yaml").read_text("utf-8"))
    ours = load_settings(FOLDER / f"{driver}.yaml")
    name = ours.wiring.command_topic.removesuffix("/commands").lstrip("/")
    assert (
        "ForwardCommandController" in theirs["controller_manager"]["ros__parameters"][name]["type"]
    )
    expected = {"joints": list(ours.names), "interface_name": "effort"}
    assert theirs[name]["ros__parameters"] == expected


def test_the_franka_file_needs_only_an_fr3s_description(tmp_path):
    spans = [(-2.74, 2.74), (-1.78, 1.78), (-2.9, 2.9), (-3.04, -0.15), (-2.8, 2.8), (0.54, 4.51)]
    chain = "".join(
        f"""<link name="l{i}"/><joint name="fr3_joint{i}" type="revolute">
        <parent link="l{i - 1}"/><child link="l{i}"/>
        <limit lower="{lower}" upper="{upper}" velocity="2.6" effort="{87 if i < 5 else 12}"/>
        </joint>"""
        for i, (lower, upper) in enumerate([*spans, (-3.01, 3.01)], 1)
    )
    fr3 = parse_description(f'<robot name="fr3"><link name="l0"/>{chain}</robot>', "fr3")
    plan = hardware_plan({"config": str(FOLDER / "franka.yaml"), "output": str(tmp_path)})
    settings = with_description(plan.settings, fr3)
    assert settings.arm.gravity_compensated
    start = (0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785)
    for joint, angle in zip(settings.joints, start, strict=True):
        assert joint.workspace[0] < angle < joint.workspace[1]
        assert (joint.max_effort_rate, joint.safe_effort) == (1000.0, 0.0)


def test_on_hardware_the_user_must_say_who_carries_the_weight(tmp_path):
    text = (FOLDER / "franka.yaml").read_text("utf-8")
    (path := tmp_path / "arm.yaml").write_text(text.replace("gravity_comp", "# "), "utf-8")
    with pytest.raises(InputError, match="gravity_compensated"):
        hardware_plan({"config": str(path)})


@pytest.mark.parametrize("driver", JOINTS)
def test_the_figures_learn_such_a_joint(driver):
    settings = load_settings(FOLDER / f"{driver}.yaml")
    outcome = run_in_process(settings, SimSettings(integrator_time=0.0, **JOINTS[driver]))
    assert outcome.result is not None, outcome
    assert outcome.trace.phase[-1] == "run"


@pytest.mark.parametrize("driver", DRIVERS)
def test_the_file_names_the_drivers_topics_and_units(driver):
    settings = load_settings(FOLDER / f"{driver}.yaml")
    wiring, joint = settings.wiring, settings.joints[0]
    command_topic = wiring.command_topic.format(joint=joint.name)
    assert (wiring.state_topic, command_topic, wiring.command_type) == DRIVERS[driver][:3]
    assert joint.scale == pytest.approx(DRIVERS[driver][3], rel=1e-3)


@pytest.mark.parametrize("driver", ["gazebo", "isaac_sim", "dynamixel"])
def test_the_controller_answers_in_the_drivers_language(driver, graph, tmp_path):
    from sensor_msgs.msg import JointState
    from std_msgs import msg as std_msgs

    state_topic, command_topic, kind, scale = DRIVERS[driver]
    plan = hardware_plan({"config": decided(driver, tmp_path)})
    joints = plan.settings.joints
    graph.start("controller_node", {**plan.values, "state_timeout": 10.0})
    states = graph.node.create_publisher(JointState, state_topic, 10)
    commands, commanded = [], graph.collect(topics.COMMANDED)
    message_type = JointState if kind == "JointState" else getattr(std_msgs, kind)
    graph.node.create_subscription(message_type, command_topic, commands.append, 1000)

    stamps = itertools.count(10**9, 5_000_000)

    def publish():
        state = JointState(name=[j.name for j in joints], position=[j.target - 0.1 for j in joints])
        state.header.stamp.sec, state.header.stamp.nanosec = divmod(next(stamps), 10**9)
        states.publish(state)

    def started():
        assert not commands
        return graph.call(topics.START).success

    graph.node.create_timer(0.005, publish)
    graph.until(started, "a start")
    torques = graph.until(lambda: [m.effort for m in commanded if all(m.effort)], "a torque")
    wanted = pytest.approx([scale * torque for torque in torques[0]], rel=1e-3)

    def values(message):
        if kind == "JointState":
            assert (list(message.name), list(message.position)) == (["elbow"], [])
            return list(message.effort)
        return [message.data] if kind == "Float64" else list(message.data)

    graph.until(lambda: any(values(message) == wanted for message in commands), "its command")
