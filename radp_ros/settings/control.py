"""The parameters of the phases and the guards."""

from dataclasses import dataclass

from radp_ros.settings.parameter import parameter


@dataclass(frozen=True)
class ControlSettings:
    """What the controller needs beyond the joints' own parameters."""

    autostart: bool = parameter("autostart", bool, "", "Begin without `radp/start`.", False)
    seed: int = parameter("seed", int, "", "Seed of the exploration signal.", 0, minimum=0)
