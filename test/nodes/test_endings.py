"""However the controller or the driver ends, the last torque does not stay on."""

import signal

import pytest
from nodes import hardware
from nodes.hardware import ends_safe
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from benchmarks.graph import CONTROLLER, LEARNER, PLANT, WATCHDOG, lockstep
from radp_ros.cli.demo.processes import NodeProcess
from radp_ros.nodes.common import topics

RAISES_ON_SIGUSR1 = """
import signal
from radp_ros.nodes.controller_node import main
signal.signal(signal.SIGUSR1, lambda *_: 1 / 0)
main()
"""


@pytest.fixture
def brake(graph):
    """The calls that a brake service has had."""
    calls = []

    def engage(request, response):
        calls.append(request)
        response.success = True
        return response

    graph.node.create_service(Trigger, "brake", engage)
    return calls


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR1])
def test_the_controller_itself_sends_safe_effort_as_it_ends(graph, brake, number):
    values = {**hardware.VALUES, "brake_service": "brake"}
    controller = graph.start(CONTROLLER, values, program=["-c", RAISES_ON_SIGUSR1])
    hardware.start_driver(graph)
    commands = hardware.begin(graph)
    graph.until(lambda: "brake" not in graph.health(CONTROLLER).message, "the brake")
    assert not ends_safe(commands)
    graph.expect_failure(controller)
    controller.process.send_signal(number)
    graph.until(lambda: not controller.running and ends_safe(commands), "safe_effort")
    crashed = number == signal.SIGUSR1
    assert len(brake) == crashed
    assert ("Traceback" in controller.output) == crashed


def test_the_watchdog_takes_over_from_a_hung_and_from_a_killed_controller(graph, brake):
    # On waking, the controller must not find its own timeout passed before it hears the watchdog.
    changes = {"brake_service": "brake", "state_timeout": 10.0}
    nodes = hardware.launch(graph, changes)
    controller = nodes[CONTROLLER].process
    commands = hardware.begin(graph)
    graph.says(WATCHDOG, "Guarding")
    controller.send_signal(signal.SIGSTOP)
    graph.until(lambda: ends_safe(commands) and brake, "safe_effort and the brake")
    controller.send_signal(signal.SIGCONT)
    assert "watchdog" in graph.says(CONTROLLER, "Phase fault")

    hardware.start(graph)
    graph.says(WATCHDOG, "Guarding")
    graph.until(lambda: graph.phase != "fault" and not ends_safe(commands), "feedback")
    calls = len(brake)
    controller.kill()
    graph.until(lambda: ends_safe(commands) and len(brake) > calls, "safe_effort and the brake")
    graph.says(WATCHDOG, "went silent")
    graph.end(nodes["driver"], by=signal.SIGINT)
    check_the_watchdog_answers_states_one_for_one(graph, commands)


def check_the_watchdog_answers_states_one_for_one(graph, commands):
    """A driver that takes one command per state from a queue would keep any surplus as lag."""

    def pause():
        reports = graph.collect(topics.DIAGNOSTICS)
        graph.until(lambda: len(reports) >= 2, "half a second of the watchdog's")
        return len(commands)

    states, before = graph.publisher(topics.JOINT_STATES), pause()
    assert pause() == before

    def answered():
        state = JointState(name=["hinge"], position=[0.0])
        state.header.stamp = graph.node.get_clock().now().to_msg()
        states.publish(state)
        sent.append(state)
        return len(commands) >= before + 10

    sent = []
    graph.until(answered, "answers")
    assert pause() <= before + len(sent) and ends_safe(commands)


def test_ctrl_c_ends_the_hardware_nodes_with_safe_effort_and_no_alarm(graph):
    nodes = hardware.launch(graph)
    commands = hardware.begin(graph)
    graph.says(WATCHDOG, "Guarding")
    ours = [nodes[WATCHDOG], nodes[CONTROLLER]]
    graph.end(*ours, by=signal.SIGINT)
    graph.until(lambda: ends_safe(commands), "safe_effort")
    assert not any("ERROR" in node.output for node in ours)


def test_a_silent_driver_is_a_fault_that_latches(graph, brake):
    driver = hardware.launch(graph, {"brake_service": "brake"})["driver"].process
    commands = hardware.begin(graph)
    driver.send_signal(signal.SIGSTOP)
    assert "stale" in graph.says(CONTROLLER, "Phase fault")
    graph.until(lambda: ends_safe(commands) and brake, "safe_effort and the brake")
    assert not graph.call(topics.START).success

    driver.send_signal(signal.SIGCONT)
    enough = len(commands) + 100
    graph.until(lambda: len(commands) > enough, "the driver to be back")
    assert graph.phase == "fault"
    hardware.start(graph)
    graph.until(lambda: graph.phase != "fault", "the fault to end")


def test_a_bad_parameter_is_one_message_and_exit_2(isolated_ros, tmp_path):
    values = lockstep("reach", {"elbow.cost.positon": 1.0})
    for node in [NodeProcess(name, values, tmp_path, "") for name in (PLANT, CONTROLLER, LEARNER)]:
        assert node.process.wait(90) == 2
        assert "elbow.cost.position" in node.output and node.output.count("\n") == 1
