# Isaac Sim's ROS 2 bridge, or any robot that speaks JointState both ways, as those made for
# topic_based_ros2_control do. radp_ros then takes ros2_control's place, so do not run both; that
# package's default topics are /robot_joint_states and /robot_joint_commands.
#
# In Isaac Sim:
# - Set the stiffness and damping of the joint's drive to 0, or the drive fights the torque.
# - Give the ROS2 Subscribe Joint State node a queue of 1 (`queueSize`, by default 10). It takes one
#   command a frame, so any surplus in a longer queue is lasting lag.
# - Connect the subscriber's effort output to the Articulation Controller.
# - A graph on the playback tick publishes once per frame, often at 60 Hz, which suits only a soft
#   controller. Publish on each physics step if you can.
# Wrapped angles and simulated stamps need no setting.
/**:
  ros__parameters:
    state_topic: /joint_states
    command_topic: /joint_command
    command_type: JointState  # `effort` by name; `position` and `velocity` stay empty.
    safe_effort_is_holding: true  # When feedback is lost, keep the last steady torque.

    joints: [elbow]
    elbow:
      target: 0.7854  # rad
      limits: {lower: -0.8, upper: 2.4, velocity: 10.0, effort: 15.0}
      region: {position: 0.8, velocity: 3.5}  # ± around the target, to learn over
      cost: {position: 25.0, velocity: 0.25, effort: 1.0}
      initial: {kp: 4.0, kd: 0.5}  # Any gains that hold the joint.
