"""The interfaces of joint_trajectory_controller: its topic, its action and its state."""
