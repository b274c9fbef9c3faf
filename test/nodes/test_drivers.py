"""What real drivers and their surroundings do, as real processes in real time."""

import signal
import time

import numpy as np
import pytest
from nodes import hardware
from nodes.stepping import quick
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64, Float64MultiArray

from benchmarks.graph import CONTROLLER, PLANT, lockstep
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.driver import nanoseconds


def test_zero_stamps_give_way_to_arrival_times_with_one_warning(graph):
    commanded, relayed = graph.collect(topics.COMMANDED), graph.collect(topics.RESTAMPED)
    controller = hardware.launch(graph, {"hinge.disturbance": "effort"}, zero_stamps=True)[
        CONTROLLER
    ]
    hardware.begin(graph)
    graph.until(lambda: "stamp" in controller.output, "the warning")
    graph.until(lambda: len(commanded) > 10, "stamped commands")
    stamps = [nanoseconds(message.header.stamp) for message in commanded[:10]]
    assert stamps[0] > 0 and min(np.diff(stamps)) > 0
    graph.until(
        lambda: {nanoseconds(message.header.stamp) for message in relayed} >= {*stamps},
        "the states under the same stamps, for the learner",
    )
    assert sum("stamp" in line for line in controller.output.splitlines()) == 1


def publishing(graph, kind, topic, message):
    """Publish until the returned timer is cancelled."""
    publisher = graph.node.create_publisher(kind, topic, 10)
    return graph.node.create_timer(0.02, lambda: publisher.publish(message))


def test_a_second_publisher_of_commands_or_of_states_is_named(graph):
    hardware.launch(graph)
    zeros = Float64MultiArray(data=[0.0])
    competitor = publishing(graph, Float64MultiArray, hardware.COMMANDS.name, zeros)
    # Discovery may bring a publisher before its node's name.
    assert "second publisher" in graph.says(CONTROLLER, "observer")
    reply = graph.call(topics.START)
    assert not reply.success and "second publisher" in reply.message

    competitor.cancel()
    graph.until(lambda: "second" not in graph.health(CONTROLLER).message, "the warning to go")
    hardware.begin(graph)
    competitor.reset()
    assert "second publisher" in graph.says(CONTROLLER, "Phase fault")

    competitor.cancel()
    hardware.start(graph)
    graph.until(lambda: "fault" not in graph.health(CONTROLLER).message, "the fault to end")
    zeros = JointState(name=["hinge"], position=[0.0])
    zeros.header.stamp = graph.node.get_clock().now().to_msg()
    publishing(graph, JointState, "joint_states", zeros)
    assert "second publisher" in graph.says(CONTROLLER, "Phase fault")


def test_it_says_what_it_waits_for(graph):
    controller = graph.start(CONTROLLER, {**hardware.VALUES, "use_sim_time": True})
    message = graph.says(CONTROLLER, "waiting for /clock")
    assert "joint_states" in message and hardware.COMMANDS.name in message
    assert not graph.call(topics.START).success
    graph.until(lambda: "/clock" in controller.output, "the same in the log")


@pytest.mark.parametrize(
    ("name", "kind", "value"),
    [
        ("Float64", Float64, lambda message: message.data),
        ("JointState", JointState, lambda message: message.effort[message.name.index("elbow")]),
    ],
)
def test_commands_go_out_in_the_drivers_type_scale_and_sign(graph, name, kind, value):
    changes = {"command_type": name, "elbow.scale": 200.0, "elbow.sign": -1}
    values = quick("reach", {**changes, "autostart": False})
    commands, commanded = [], graph.collect(topics.COMMANDED, 10_000)
    graph.node.create_subscription(kind, "commands", commands.append, 10_000)
    graph.start_all(values, PLANT, CONTROLLER)
    hardware.start(graph)
    graph.until(lambda: min(len(commands), len(commanded)) > 300, "commands")
    torques = [-200.0 * message.effort[0] for message in commanded[:300]]
    assert [value(message) for message in commands[:300]] == pytest.approx(torques)
    graph.reach("explore")


def test_the_simulated_plant_speaks_as_a_driver_in_real_time(graph):
    states = graph.collect(topics.JOINT_STATES)
    begun = time.time_ns()
    graph.start_all(lockstep("reach", {"sim.lockstep": False, "state_timeout": 1.5}))
    graph.until(lambda: len(states) > 100, "states")
    stamps = [nanoseconds(state.header.stamp) for state in states]
    assert begun < stamps[0] and stamps[-1] < time.time_ns()
    assert np.median(np.diff(stamps)) == 2_000_000
    assert states[0].name == ["elbow"] and len(states[0].effort) == len(states[0].velocity) == 1
    graph.until(lambda: graph.phase not in ("", "idle"), "it to start by itself")
    graph.end(*graph.processes, by=signal.SIGINT)
    assert not any("Traceback" in node.output for node in graph.processes)
