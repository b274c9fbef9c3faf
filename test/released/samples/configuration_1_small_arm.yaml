# Three coupled joints, learned as one policy. It needs MuJoCo: pip install mujoco
/**:
  ros__parameters:
    joints: [waist, shoulder, elbow]
    autostart: true  # This is a simulation. On hardware, leave it out and call radp/start.
    waist:
      target: 0.0
      limits: {lower: -2.5, upper: 2.5, velocity: 6.0, effort: 15.0}
      region: {position: 0.3, velocity: 2.0}
      cost: {position: 900.0, velocity: 3.0, effort: 1.0}
      initial: {kp: 8.0, kd: 1.0}
    shoulder:
      target: 0.9
      limits: {lower: -0.6, upper: 2.4, velocity: 6.0, effort: 20.0}
      region: {position: 0.3, velocity: 2.0}
      cost: {position: 900.0, velocity: 3.0, effort: 1.0}
      initial: {kp: 14.0, kd: 1.5, effort: 3.0}  # The effort is a guess at the load; 3.6 is true.
    elbow:
      target: -1.2
      limits: {lower: -2.5, upper: 2.5, velocity: 6.0, effort: 10.0}
      region: {position: 0.3, velocity: 2.0}
      cost: {position: 400.0, velocity: 1.0, effort: 1.0}
      initial: {kp: 5.0, kd: 0.5, effort: 1.0}
    sim:
      model: small_arm.xml  # shipped beside this file; give your own by its path
      encoder_bits: 17
      velocity: difference
      lag: 0.002
      friction: {coulomb: 0.02}
