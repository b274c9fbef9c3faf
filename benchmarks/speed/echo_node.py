"""The least that a Python node can do: answer each state with a command, on a given executor."""

import array
import contextlib

import rclpy
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

EXECUTORS: dict[str, type] = {"SingleThreadedExecutor": SingleThreadedExecutor}
with contextlib.suppress(ImportError):
    from rclpy.experimental import EventsExecutor

    EXECUTORS["EventsExecutor"] = EventsExecutor


def main() -> None:
    rclpy.init()
    node = Node("echo_node", automatically_declare_parameters_from_overrides=True)
    commands = node.create_publisher(Float64MultiArray, "commands", 10)
    records = node.create_publisher(JointState, "radp/commanded", 10)

    def echo(state: JointState) -> None:
        commands.publish(Float64MultiArray(data=array.array("d", state.position)))
        if records.get_subscription_count():  # A learner gets as much to do as the controller's.
            state.header.frame_id = "echo/run"
            records.publish(state)

    node.create_subscription(JointState, "joint_states", echo, qos_profile_sensor_data)
    executor = EXECUTORS[str(node.get_parameter("executor").value)]()
    executor.add_node(node)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        while rclpy.ok():  # EventsExecutor.spin() delivers nothing in the wheels.
            executor.spin_once(timeout_sec=0.1)


if __name__ == "__main__":
    main()
