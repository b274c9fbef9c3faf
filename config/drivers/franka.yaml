# A Franka FR3 through franka_ros2, around its usual start pose. Add this to its controllers.yaml,
# and start `effort_controller` in place of any other controller of the arm:
#
#   /**:
#     controller_manager:
#       ros__parameters:
#         effort_controller:
#           type: forward_command_controller/ForwardCommandController
#     effort_controller:
#       ros__parameters:
#         joints: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6,
#                  fr3_joint7]
#         interface_name: effort
#
# The topics are under NS_1, the `namespace` of the sample franka.config.yaml in many of the
# driver's releases. Put in yours, or remove it if yours is empty. An `arm_prefix` goes in front of
# the joints' names.
#
# The arm takes torques for all seven joints or none. It carries its own weight, given a right
# payload in Desk, and that makes zero the safe effort. Its `effort` includes that weight while the
# command does not, so leave `disturbance` at `none`.
/**:
  ros__parameters:
    state_topic: /NS_1/franka/joint_states  # 1 kHz. /NS_1/joint_states is a copy at 30 Hz.
    command_topic: /NS_1/effort_controller/commands
    command_type: Float64MultiArray
    description_topic: /NS_1/robot_description
    gravity_compensated: true
    # scene: {floor: 0.0}  # The table that the arm stands on. None is assumed.

    joints: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6, fr3_joint7]
    # The arm moves all over `workspace` while it learns, and follows trajectories only inside it.
    # `effort_rate` is the driver's own limit, in N·m/s, beyond which it would alter the commands.
    fr3_joint1:
      workspace: {lower: -0.6, upper: 0.6}
      limits: {effort_rate: 1000.0}
      safe_effort: 0.0
    fr3_joint2:
      workspace: {lower: -1.1, upper: -0.2}
      limits: {effort_rate: 1000.0}
      safe_effort: 0.0
    fr3_joint3:
      workspace: {lower: -0.5, upper: 0.5}
      limits: {effort_rate: 1000.0}
      safe_effort: 0.0
    fr3_joint4:
      workspace: {lower: -2.6, upper: -1.7}
      limits: {effort_rate: 1000.0}
      safe_effort: 0.0
    fr3_joint5:
      workspace: {lower: -0.8, upper: 0.8}
      limits: {effort_rate: 1000.0}
      safe_effort: 0.0
    fr3_joint6:
      workspace: {lower: 1.1, upper: 2.2}
      limits: {effort_rate: 1000.0}
      safe_effort: 0.0
    fr3_joint7:
      workspace: {lower: 0.0, upper: 1.6}
      limits: {effort_rate: 1000.0}
      safe_effort: 0.0
