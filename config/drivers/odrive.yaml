# An ODrive through odrive_ros2_control, with ros2_control_controllers.yaml. Claiming only the
# effort interface puts the axis in torque control.
#
# The driver knows no gear ratio: torque and position are both the motor's. So with a gearbox, give
# every figure below at the motor too, and leave `scale` at 1. A joint at 0.5 rad behind 6:1 has
# `target: 3.0`.
#
# Have the ODrive send its encoder estimates over CAN at least as often as the controller manager
# runs. Its `effort` is the setpoint and no measurement, so leave `disturbance` at `none`.
#
# By default the open firmware clamps the torque to about 0.33 N·m at rest, and faults on overspeed
# at 15 rad/s. Lift both in odrivetool. `vel_limit` is in turns a second; keep it above
# `limits.velocity`, so that the fault stays as a last guard:
#
#   odrv0.axis0.controller.config.enable_torque_mode_vel_limit = False
#   odrv0.axis0.controller.config.vel_limit = 5  # 31 rad/s
#   odrv0.save_configuration()
#
# The ODrive's own watchdog guards only against losing ros2_control or the bus. If radp_ros alone
# is lost, ros2_control keeps feeding it the last torque.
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
