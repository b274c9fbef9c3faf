"""The hardware launch's nodes, before a driver in a process of its own."""

from dataclasses import replace

from nodes import pendulum_driver
from sensor_msgs.msg import JointState

from benchmarks.graph import CONTROLLER
from radp_ros.bringup.parameters import parameter_file
from radp_ros.bringup.plan import hardware_plan
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import best_effort

COMMANDS = replace(topics.COMMANDS, name="forward_effort_controller/commands")
SAFE_EFFORT = 0.125
VALUES = {
    "joints": ["hinge"],
    "command_topic": COMMANDS.name,
    "hinge.target": 0.5,
    "hinge.limits.lower": -1.5,
    "hinge.limits.upper": 2.5,
    "hinge.limits.velocity": 10.0,
    "hinge.limits.effort": 12.0,
    "hinge.region.position": 0.6,
    "hinge.region.velocity": 3.0,
    "hinge.cost.position": 100.0,
    "hinge.cost.velocity": 1.0,
    "hinge.cost.effort": 1.0,
    "hinge.initial.kp": 4.0,
    "hinge.initial.kd": 0.5,
    "hinge.safe_effort": SAFE_EFFORT,
    # A busy computer must not look like a lost driver. The defaults are timed by a benchmark.
    "state_timeout": 1.5,
    "watchdog_timeout": 1.5,
}


def plan(graph, changes=None, learner=False):
    path = graph.folder / "joint.yaml"
    path.write_text(parameter_file({**VALUES, **(changes or {})}))
    return hardware_plan(
        {"config": str(path), "output": str(graph.output), "learner": str(learner)}
    )


def start_driver(graph, **options):
    return graph.start("driver", options, program=[pendulum_driver.__file__])


def launch(graph, changes=None, learner=False, **options):
    """Start what arm.launch.py would, and the driver. Return the processes by name."""
    planned = plan(graph, changes, learner)
    nodes = {name: graph.start(name, planned.values) for name in planned.nodes}
    return {**nodes, "driver": start_driver(graph, **options)}


def await_driver(graph):
    def ready():
        health = graph.health(CONTROLLER)
        return float(health.values.get("rate [Hz]") or 0) and "Nothing" not in health.message

    graph.until(ready, "the controller and the driver to find each other")


def start(graph):
    await_driver(graph)
    graph.until(lambda: graph.call(topics.START).success, "radp/start to succeed")


def begin(graph):
    """Call radp/start, and return the list that gets the commands, once there are some."""
    commands = graph.collect(COMMANDS)
    start(graph)
    graph.until(lambda: len(commands) > 20, "commands")
    return commands


def await_rest(graph, tolerance):
    """Wait until the driver has reported the joint at its target 200 times in a row."""
    errors = []

    def note(state):
        errors.append(abs(state.position[state.name.index("hinge")] - VALUES["hinge.target"]))

    listening = graph.node.create_subscription(JointState, "joint_states", note, best_effort(200))
    graph.until(lambda: len(errors) >= 200 and max(errors[-200:]) < tolerance, "rest at the target")
    graph.node.destroy_subscription(listening)


def ends_safe(commands):
    return list(commands[-1].data) == [SAFE_EFFORT]
