# A six-joint arm learns its whole workspace, and then follows trajectories.
# It needs Pinocchio, Coal and MuJoCo: the extras `arm` and `mujoco`.
/**:
  ros__parameters:
    joints: [waist, shoulder, elbow, forearm_roll, wrist_pitch, wrist_roll]
    autostart: true  # This is a simulation. On hardware, leave it out and call radp/start.
    description_file: six_axis.urdf
    waist: {workspace: {lower: -1.2, upper: 1.2}}
    shoulder: {workspace: {lower: -0.5, upper: 0.7}}
    elbow: {workspace: {lower: 0.4, upper: 1.7}}
    forearm_roll: {workspace: {lower: -1.5, upper: 1.5}}
    wrist_pitch: {workspace: {lower: -1.0, upper: 1.2}}
    wrist_roll: {workspace: {lower: -1.5, upper: 1.5}}

    sim:  # The true arm, of which the controller is told nothing.
      model: six_axis.urdf
      mass_error: 0.2
      tool: {mass: 0.8, centre: [0.02, 0.0, 0.09]}
      sizes: [1.0, 1.3, 0.8, 0.2, 0.2, 0.15]  # of each joint's rotor and friction
      rotor_inertia: 0.3
      friction: {coulomb: 1.5, stiction: 1.95, stribeck: 0.05, viscous: 1.5}
      encoder_bits: 17
      velocity: difference
      lag: 0.002
