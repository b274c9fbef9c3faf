# The same forearm, with a gentle cost, from below level to past upright. Gravity changes sign
# across this region, so no linear law comes near the optimum.
/**:
  ros__parameters:
    joints: [elbow]
    autostart: true  # This is a simulation. On hardware, leave it out and call radp/start.
    elbow:
      target: 0.7853981633974483  # rad above level
      limits: {lower: -1.8, upper: 3.4, velocity: 14.0, effort: 15.0}  # never to be passed
      region: {position: 1.6, velocity: 7.0}  # ± around the target, to learn over
      cost: {position: 4.0, velocity: 0.1, effort: 1.0}
      initial: {kp: 4.0, kd: 0.5}  # kp exceeds gravity's stiffness everywhere (2.9 N·m/rad).
      disturbance: effort  # The torque sensor shows the neural integrator's share.
    sim:
      integrator_time: 0.1  # s; the other constants default to the paper's arm
