# The reach, through an actuator whose torque trails the command. A law that ignores this rings;
# the backstepping law steers the measured torque and settles.
/**:
  ros__parameters:
    joints: [elbow]
    autostart: true  # This is a simulation. On hardware, leave it out and call radp/start.
    elbow:
      target: 0.7853981633974483  # rad above level
      limits: {lower: -0.8, upper: 2.4, velocity: 10.0, effort: 40.0}  # never to be passed
      region: {position: 0.8, velocity: 3.5}  # ± around the target, to learn over
      cost: {position: 100.0, velocity: 1.0, effort: 1.0}
      initial: {kp: 6.0, kd: 1.5}  # To hold through the actuator, kd/kp must exceed its time.
      disturbance: actuator  # effort is the actuator's torque z.
    sim:
      integrator_time: 0.0
      actuator: {time: 0.12, gain: 0.8}  # 0.12 dz/dt = 0.8 command − z
