# A Franka Panda through franka_ros2, at its usual start pose. Add this to its controllers.yaml, and
# start `effort_controller` in place of any other controller of the arm:
#
#   controller_manager:
#     ros__parameters:
#       effort_controller:
#         type: forward_command_controller/ForwardCommandController
#   effort_controller:
#     ros__parameters:
#       joints: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5,
#                panda_joint6, panda_joint7]
#       interface_name: effort
#
# The arm takes torques for all seven joints or none, so all seven are learned together. It carries
# its own weight, given a right payload in Desk, and that makes zero the safe effort. Its `effort`
# includes that weight while the command does not, so leave `disturbance` at `none`.
# An FR3 has other names and limits: `radp init` reads them from the URDF.
/**:
  ros__parameters:
    state_topic: /franka/joint_states  # 1 kHz. /joint_states is a copy at 30 Hz.
    command_topic: /effort_controller/commands
    command_type: Float64MultiArray

    joints: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6,
             panda_joint7]
    # `effort_rate` stays below the driver's own limit of 1,000 N·m/s, which would alter commands.
    panda_joint1:
      target: 0.0
      limits: {lower: -0.60, upper: 0.60, velocity: 2.0, effort: 40.0, effort_rate: 900.0}
      region: {position: 0.15, velocity: 0.8}
      cost: {position: 10000.0, velocity: 30.0, effort: 1.0}
      initial: {kp: 60.0, kd: 10.0}
      safe_effort: 0.0
    panda_joint2:
      target: -0.785
      limits: {lower: -1.39, upper: -0.19, velocity: 2.0, effort: 40.0, effort_rate: 900.0}
      region: {position: 0.15, velocity: 0.8}
      cost: {position: 10000.0, velocity: 30.0, effort: 1.0}
      initial: {kp: 60.0, kd: 10.0}
      safe_effort: 0.0
    panda_joint3:
      target: 0.0
      limits: {lower: -0.60, upper: 0.60, velocity: 2.0, effort: 40.0, effort_rate: 900.0}
      region: {position: 0.15, velocity: 0.8}
      cost: {position: 10000.0, velocity: 30.0, effort: 1.0}
      initial: {kp: 60.0, kd: 10.0}
      safe_effort: 0.0
    panda_joint4:
      target: -2.356
      limits: {lower: -2.96, upper: -1.76, velocity: 2.0, effort: 40.0, effort_rate: 900.0}
      region: {position: 0.15, velocity: 0.8}
      cost: {position: 10000.0, velocity: 30.0, effort: 1.0}
      initial: {kp: 60.0, kd: 10.0}
      safe_effort: 0.0
    panda_joint5:
      target: 0.0
      limits: {lower: -0.60, upper: 0.60, velocity: 2.0, effort: 10.0, effort_rate: 900.0}
      region: {position: 0.15, velocity: 0.8}
      cost: {position: 900.0, velocity: 3.0, effort: 1.0}
      initial: {kp: 20.0, kd: 2.0}
      safe_effort: 0.0
    panda_joint6:
      target: 1.571
      limits: {lower: 0.97, upper: 2.17, velocity: 2.0, effort: 10.0, effort_rate: 900.0}
      region: {position: 0.15, velocity: 0.8}
      cost: {position: 900.0, velocity: 3.0, effort: 1.0}
      initial: {kp: 20.0, kd: 2.0}
      safe_effort: 0.0
    panda_joint7:
      target: 0.785
      limits: {lower: 0.19, upper: 1.39, velocity: 2.0, effort: 10.0, effort_rate: 900.0}
      region: {position: 0.15, velocity: 0.8}
      cost: {position: 900.0, velocity: 3.0, effort: 1.0}
      initial: {kp: 20.0, kd: 2.0}
      safe_effort: 0.0
