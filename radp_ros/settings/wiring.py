"""The parameters that connect the nodes to a driver and to files."""

from collections.abc import Sequence
from dataclasses import dataclass

from radp_ros.errors import InputError
from radp_ros.settings.joint import Joint
from radp_ros.settings.parameter import parameter
from radp_ros.text import listed


@dataclass(frozen=True)
class WiringSettings:
    """Topics, message types and paths, and what guards the driver when the controller cannot."""

    output: str = parameter(
        "output", str, "", "Folder for the policy, the recordings and the report.", "radp_out"
    )
    policy_file: str = parameter(
        "policy_file", str, "", "A saved policy to run. It needs no learner.", ""
    )
    state_topic: str = parameter(
        "state_topic", str, "", "The driver's JointState topic.", "joint_states"
    )
    command_topic: str = parameter(
        "command_topic",
        str,
        "",
        "The driver's command topic. With `Float64` each joint has its own: `{joint}` stands for "
        "its name, and is appended if several joints would share one topic.",
        "commands",
    )
    command_type: str = parameter(
        "command_type",
        str,
        "",
        "The driver's command message: an array in the order of `joints`, a JointState with "
        "`effort` by name, or one number per topic.",
        "Float64MultiArray",
        choices=("Float64MultiArray", "JointState", "Float64"),
    )
    brake_service: str = parameter(
        "brake_service",
        str,
        "",
        "A std_srvs/Trigger service of yours, such as the driver's brake. It is called on a "
        "fault, and when the controller crashes, hangs or is killed.",
        "",
    )
    require_safe_effort: bool = parameter(
        "require_safe_effort",
        bool,
        "",
        "Refuse to run until `safe_effort` has been chosen for every joint. The hardware launch "
        "sets this.",
        False,
    )
    safe_effort_is_holding: bool = parameter(
        "safe_effort_is_holding",
        bool,
        "",
        "Choose the last steady holding torque for each joint that has no `safe_effort`.",
        False,
    )
    autostart_watched: str = parameter(
        "autostart_watched",
        str,
        "",
        "Topics, with spaces between, for which `autostart` awaits a subscriber, at most 60 s. "
        "`rqt:=true` and `rviz:=true` set it, so that the window misses nothing.",
        "",
    )
    watchdog_timeout: float = parameter(
        "watchdog_timeout",
        float,
        "s",
        "Silence of the controller after which the watchdog sends `safe_effort`.",
        0.1,
        minimum=0.05,
    )

    def check_safe_effort(self, joints: Sequence[Joint]) -> None:
        """Raise `InputError` if a choice of `safe_effort` is required and has not been made."""
        undecided = [joint.name for joint in joints if joint.safe_effort is None]
        if undecided and self.require_safe_effort and not self.safe_effort_is_holding:
            raise InputError(
                f"Choose what {listed(undecided)} gets when feedback is lost: set `safe_effort` in "
                "N·m under the joint (0 drops a loaded arm), or `safe_effort_is_holding: true` "
                "for the last steady holding torque."
            )
