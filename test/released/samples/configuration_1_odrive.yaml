# An ODrive through odrive_ros2_control, with ros2_control_controllers.yaml. Claiming only the
# effort interface puts the axis in torque control.
#
# The driver knows no gear ratio: torque and position are both the motor's. So with a gearbox, give
# every figure below at the motor too, and leave `scale` at 1. A joint at 0.5 rad behind 6:1 has
# `target: 3.0`.
#
# Have the ODrive send its encoder estimates over CAN at least as often as the controller manager
# runs. Its `effort` is the setpoint and no measurement, so leave `disturbance` at `none`.
# Enable the ODrive's own watchdog: it is the only guard if this computer stops.
/**:
  ros__parameters:
    state_topic: /joint_states
    command_topic: /effort_controller/commands
    command_type: Float64MultiArray

    # What goes out when feedback is lost. Choose this, or a `safe_effort` under each joint.
    # safe_effort_is_holding: true  # The last steady torque. A top-heavy joint still falls.

    joints: [elbow]
    elbow:  # A light pendulum on the motor's shaft.
      target: 0.0  # rad
      limits: {lower: -1.5, upper: 1.5, velocity: 15.0, effort: 1.5}  # Well inside the real ones.
      region: {position: 0.6, velocity: 5.0}  # ± around the target. The joint will move this much.
      cost: {position: 2.0, velocity: 0.01, effort: 1.0}
      initial: {kp: 0.6, kd: 0.05}  # Any gains that hold the joint.
      # safe_effort: 0.0  # N·m. Zero drops a loaded joint.
