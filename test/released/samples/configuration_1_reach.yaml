# The paper's task: a forearm reaches for 45° above level. It is nearly linear.
/**:
  ros__parameters:
    joints: [elbow]
    autostart: true  # This is a simulation. On hardware, leave it out and call radp/start.
    elbow:
      target: 0.7853981633974483  # rad above level
      limits: {lower: -0.8, upper: 2.4, velocity: 10.0, effort: 15.0}  # never to be passed
      region: {position: 0.8, velocity: 3.5}  # ± around the target, to learn over
      cost: {position: 100.0, velocity: 1.0, effort: 1.0}
      initial: {kp: 4.0, kd: 0.5}  # The paper's (0.5, 0.5) cannot hold the arm against gravity.
      disturbance: effort  # The torque sensor shows the neural integrator's share.
    sim:
      integrator_time: 0.1  # s; the other constants default to the paper's arm
