"""The names of the trajectory interfaces. This module does not import rclpy."""

from radp_ros.nodes.common.topics import Channel

JOINT_TRAJECTORY = Channel(
    "radp/joint_trajectory",
    "trajectory_msgs/JointTrajectory",
    "you",
    "A trajectory to follow, in the phase `run`. See trajectories.md.",
)
FOLLOW_JOINT_TRAJECTORY = Channel(
    "radp/follow_joint_trajectory",
    "control_msgs/action/FollowJointTrajectory",
    "controller_node",
    "The same as an action, with tolerances and a result. It needs control_msgs.",
)
CONTROLLER_STATE = Channel(
    "radp/controller_state",
    "control_msgs/JointTrajectoryControllerState",
    "controller_node",
    "The reference, the measured state, their difference and the torque. It needs control_msgs.",
)
