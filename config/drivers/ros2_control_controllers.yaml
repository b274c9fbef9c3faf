# For ros2_control_node, not for radp_ros. It goes with ros2_control.yaml, odrive.yaml and
# dynamixel.yaml. Start the two controllers, and no other that claims the joint:
#
#   ros2 run controller_manager spawner joint_state_broadcaster effort_controller
#
# In the URDF, the joint needs a command interface `effort` and a state interface `position`.
controller_manager:
  ros__parameters:
    update_rate: 500  # Hz. Each state gets one command.
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    effort_controller:
      type: forward_command_controller/ForwardCommandController

effort_controller:
  ros__parameters:
    joints: [elbow]  # The same names, in the same order, as radp_ros's `joints`.
    interface_name: effort
