# Gazebo, without ros2_control. Give the model (here `arm`) these two systems:
#
#   <plugin filename="gz-sim-apply-joint-force-system" name="gz::sim::systems::ApplyJointForce">
#     <joint_name>elbow</joint_name>
#   </plugin>
#   <plugin filename="gz-sim-joint-state-publisher-system"
#           name="gz::sim::systems::JointStatePublisher">
#     <topic>/joint_states</topic>
#   </plugin>
#
# and bridge both topics:
#
#   ros2 run ros_gz_bridge parameter_bridge \
#     '/joint_states@sensor_msgs/msg/JointState[gz.msgs.Model' \
#     '/model/arm/joint/elbow/cmd_force@std_msgs/msg/Float64]gz.msgs.Double'
#
# The last force stays on. Samples are timed by their stamps, so `use_sim_time` is not needed.
# Pausing the world looks like lost feedback: call radp/start again afterwards.
/**:
  ros__parameters:
    state_topic: /joint_states
    command_topic: "/model/arm/joint/{joint}/cmd_force"  # One topic, and one plugin, per joint.
    command_type: Float64
    safe_effort_is_holding: true  # When feedback is lost, keep the last steady torque.

    joints: [elbow]
    elbow:
      target: 0.7854  # rad
      limits: {lower: -0.8, upper: 2.4, velocity: 10.0, effort: 15.0}
      region: {position: 0.8, velocity: 3.5}  # ± around the target, to learn over
      cost: {position: 100.0, velocity: 1.0, effort: 1.0}
      initial: {kp: 4.0, kd: 0.5}  # Any gains that hold the joint.
