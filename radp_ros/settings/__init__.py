"""The configuration, as frozen values. A simulated plant's parameters are not part of it."""

from dataclasses import dataclass, field

from radp_ros.settings.control import ControlSettings
from radp_ros.settings.joint import Joint, column
from radp_ros.settings.learning import LearningSettings
from radp_ros.settings.wiring import WiringSettings

__all__ = ["Joint", "Settings", "column"]


@dataclass(frozen=True)
class Settings:
    """Everything that the controller and the learner are told."""

    joints: tuple[Joint, ...]
    control: ControlSettings = field(default_factory=ControlSettings)
    learning: LearningSettings = field(default_factory=LearningSettings)
    wiring: WiringSettings = field(default_factory=WiringSettings)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(joint.name for joint in self.joints)
