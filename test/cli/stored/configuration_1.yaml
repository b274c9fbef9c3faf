# Frozen: every later release must read this file as it is.
/**:
  ros__parameters:
    joints: [elbow]
    autostart: false
    output: radp_out
    state_topic: joint_states
    command_topic: commands
    command_type: Float64MultiArray
    learning: {first_degree: 2, last_degree: 6}
    elbow:
      target: 0
      limits: {lower: -3, upper: 3, velocity: 12, effort: 15, effort_rate: 1e3}
      region: {position: 0.6, velocity: 3}
      cost: {position: 100, velocity: 1, effort: 1}
      initial: {kp: 4, kd: 0.5, effort: 0}
      safe_effort: 0
      disturbance: none
      rho: 0.1
      scale: 1
      sign: 1
    sim: {rate: 100, seed: 1}
