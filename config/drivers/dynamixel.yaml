# A Dynamixel XM430-W350 through dynamixel_hardware_interface, with ros2_control_controllers.yaml.
# Put the servo in current control (Operating Mode 0). Give the joint the command interface
# `effort`, and its <gpio> the command interface `Goal Current`. Lower `update_rate` to what the bus
# really carries.
#
# On this model `effort` is in raw counts of current both ways, so commands need a `scale`, and
# `disturbance` stays at `none`. Look at your model's file in the driver: some convert to N·m.
# The servo's Bus Watchdog guards only against losing ros2_control or the bus. If radp_ros alone is
# lost, ros2_control keeps feeding it the last current.
/**:
  ros__parameters:
    state_topic: /joint_states
    command_topic: /effort_controller/commands
    command_type: Float64MultiArray

    # What goes out when feedback is lost. Choose this, or a `safe_effort` under each joint.
    # safe_effort_is_holding: true  # The last steady torque. A top-heavy joint still falls.

    joints: [elbow]
    elbow:
      scale: 208.5  # Counts per N·m: 2.3 A at the stall torque of 4.1 N·m, and 2.69 mA a count.
      target: 0.0  # rad
      limits: {lower: -1.4, upper: 1.4, velocity: 4.0, effort: 1.5}  # In N·m, before the scale.
      region: {position: 0.5, velocity: 2.0}  # ± around the target. The joint will move this much.
      cost: {position: 6.0, velocity: 0.05, effort: 1.0}
      initial: {kp: 1.5, kd: 0.15}  # Any gains that hold the joint.
      # safe_effort: 0.0  # N·m. Zero drops a loaded joint.
