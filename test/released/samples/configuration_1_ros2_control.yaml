# Any ros2_control joint with an effort command interface. The controller manager's side is in
# ros2_control_controllers.yaml. Copy both, and put in your own joint's name and figures.
#
# forward_command_controller has no timeout: the last torque stays on, also after it is
# deactivated. It wants exactly one value for each of its joints, in its own order, so `joints`
# must be the same list in both files.
/**:
  ros__parameters:
    state_topic: /joint_states
    command_topic: /effort_controller/commands
    command_type: Float64MultiArray
    # brake_service: /my_driver/brake  # A std_srvs/Trigger that is called on a fault.

    # What goes out when feedback is lost. Choose this, or a `safe_effort` under each joint.
    # safe_effort_is_holding: true  # The last steady torque. A top-heavy joint still falls.

    joints: [elbow]
    elbow:
      target: 0.7854  # rad
      limits: {lower: -0.8, upper: 2.4, velocity: 10.0, effort: 15.0}  # Well inside the real ones.
      region: {position: 0.8, velocity: 3.5}  # ± around the target. The joint will move this much.
      cost: {position: 100.0, velocity: 1.0, effort: 1.0}
      initial: {kp: 4.0, kd: 0.5}  # Any gains that hold the joint.
      # safe_effort: 0.0  # N·m. Zero drops a loaded joint.
