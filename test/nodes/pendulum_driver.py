"""A driver that knows nothing of radp_ros: a pendulum behind ros2_control's topics.

Like `forward_command_controller`, it keeps the last torque for ever. Like a simulator, it stamps
its states with its own time, and slows down when the computer is busy. Angles count from hanging.
"""

import contextlib
import math
import time

import rclpy
from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

PERIOD, MASS, LENGTH, DAMPING = 0.005, 0.8, 0.3, 0.02
INERTIA = MASS * LENGTH**2 + 0.001
MODEL = f"""
<mujoco>
  <option timestep="{PERIOD / 5}" integrator="RK4"/>
  <worldbody>
    <body>
      <joint axis="0 1 0" damping="{DAMPING}"/>
      <inertial pos="0 0 -{LENGTH}" mass="{MASS}" diaginertia="0.001 0.001 0.001"/>
    </body>
  </worldbody>
</mujoco>
"""


def plain_pendulum(angle):
    speed = 0.0
    while True:
        torque = yield angle, speed
        for _ in range(10):
            load = MASS * 9.81 * LENGTH * math.sin(angle) + DAMPING * speed
            speed += (torque - load) / INERTIA * PERIOD / 10
            angle += speed * PERIOD / 10


def mujoco_pendulum(angle):
    import mujoco

    model = mujoco.MjModel.from_xml_string(MODEL)
    data = mujoco.MjData(model)
    data.qpos[0] = angle
    while True:
        data.qfrc_applied[0] = yield float(data.qpos[0]), float(data.qvel[0])
        mujoco.mj_step(model, data, 5)


def drive(node):
    options = {key: p.value for key, p in node.get_parameters_by_prefix("").items()}
    pendulum = (mujoco_pendulum if options.get("mujoco") else plain_pendulum)(0.0)
    qos = qos_profile_sensor_data if options.get("best_effort") else 10
    states = node.create_publisher(JointState, "joint_states", qos)
    commands = []
    node.create_subscription(
        Float64MultiArray, "forward_effort_controller/commands", commands.append, 10
    )
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    (angle, speed), torque, answered = next(pendulum), 0.0, False
    for tick in range(round(600 / PERIOD)):
        begun = time.monotonic()
        state = JointState(
            name=["gripper", "hinge"],
            position=[0.0, angle],
            velocity=[0.0, speed],
            effort=[math.nan, math.nan],
        )
        if not options.get("zero_stamps"):
            stamp = state.header.stamp
            stamp.sec, stamp.nanosec = divmod(round((tick + 1) * PERIOD * 1e9), 10**9)
        states.publish(state)
        while not commands and time.monotonic() - begun < (0.2 if answered else PERIOD):
            executor.spin_once(timeout_sec=PERIOD / 2)
        time.sleep(max(0.0, begun + PERIOD - time.monotonic()))
        executor.spin_once(timeout_sec=0)
        answered = bool(commands)
        if commands:
            (torque,) = commands[-1].data
            commands.clear()
        angle, speed = pendulum.send(torque)


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        drive(Node("driver", automatically_declare_parameters_from_overrides=True))
