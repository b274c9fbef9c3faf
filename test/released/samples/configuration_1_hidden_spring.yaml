# The reach, with a hidden torque that slowly pushes the arm away from its target. The policy that
# is optimal for the bare arm is unstable here; its robust redesign is not.
/**:
  ros__parameters:
    joints: [elbow]
    autostart: true  # This is a simulation. On hardware, leave it out and call radp/start.
    elbow:
      target: 0.7853981633974483  # rad above level
      limits: {lower: -0.8, upper: 2.4, velocity: 10.0, effort: 40.0}  # never to be passed
      region: {position: 0.8, velocity: 3.5}  # ± around the target, to learn over
      cost: {position: 100.0, velocity: 1.0, effort: 1.0}
      initial: {kp: 25.0, kd: 2.0}  # Gravity and the spring together take up to 16.9 N·m/rad.
      disturbance: effort  # The spring's gain is estimated from the torque sensor, and sets rho.
    sim:
      integrator_time: 0.0
      hidden: {decay: 5.0, position: 70.0}  # dw/dt = −5 w + 70 x₁
