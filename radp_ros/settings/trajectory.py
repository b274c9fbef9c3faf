"""The tolerances of trajectories, under joint_trajectory_controller's names."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from radp_ros.settings.parameter import parameter


@dataclass(frozen=True)
class JointConstraints:
    """The parameters under `constraints.<joint>`."""

    trajectory: float = parameter(
        "trajectory",
        float,
        "rad",
        "A larger position error on the way aborts a trajectory. 0 is no limit.",
        0.0,
        minimum=0.0,
    )
    goal: float = parameter(
        "goal",
        float,
        "rad",
        "A trajectory succeeds only within this distance of its last point. 0 is no limit.",
        0.0,
        minimum=0.0,
    )


@dataclass(frozen=True)
class TrajectorySettings:
    """The tolerances of goals that bring none of their own."""

    goal_time: float = parameter(
        "constraints.goal_time",
        float,
        "s",
        "How long after its end a trajectory may take to meet its goal tolerances. 0 is no limit.",
        0.0,
        minimum=0.0,
    )
    stopped_velocity_tolerance: float = parameter(
        "constraints.stopped_velocity_tolerance",
        float,
        "rad/s",
        "A trajectory succeeds only once each joint is slower than this. 0 is no limit.",
        0.01,
        minimum=0.0,
    )
    joints: Mapping[str, JointConstraints] = field(default_factory=dict, hash=False)
