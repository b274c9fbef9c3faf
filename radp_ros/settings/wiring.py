"""The parameters that connect the nodes to a driver and to files."""

from dataclasses import dataclass

from radp_ros.settings.parameter import parameter


@dataclass(frozen=True)
class WiringSettings:
    """Message types and paths."""

    output: str = parameter(
        "output", str, "", "Folder for the policy, the recordings and the report.", "radp_out"
    )
    policy_file: str = parameter("policy_file", str, "", "A saved policy to run.", "")
