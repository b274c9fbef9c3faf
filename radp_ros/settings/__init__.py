"""The configuration, as frozen values. A simulated plant's parameters are not part of it."""

from dataclasses import dataclass, field

from radp_ros.description import Description
from radp_ros.settings.arm import ArmSettings
from radp_ros.settings.control import ControlSettings
from radp_ros.settings.joint import Joint, column
from radp_ros.settings.learning import LearningSettings
from radp_ros.settings.scene import SceneSettings
from radp_ros.settings.trajectory import TrajectorySettings
from radp_ros.settings.wiring import WiringSettings

__all__ = ["Joint", "Settings", "column"]


@dataclass(frozen=True)
class Settings:
    """Everything that the controller and the learner are told.

    With `description_topic` the joints are not `complete` until `arm_defaults.with_description`
    has been given the `description`.
    """

    joints: tuple[Joint, ...]
    control: ControlSettings = field(default_factory=ControlSettings)
    learning: LearningSettings = field(default_factory=LearningSettings)
    wiring: WiringSettings = field(default_factory=WiringSettings)
    arm: ArmSettings = field(default_factory=ArmSettings)
    trajectory: TrajectorySettings = field(default_factory=TrajectorySettings)
    scene: SceneSettings = field(default_factory=SceneSettings)
    description: Description | None = field(default=None, repr=False)

    @property
    def described(self) -> bool:
        """Whether this is an arm with a description, even if that has yet to come."""
        return bool(self.arm.description_topic or self.arm.description_file)

    @property
    def complete(self) -> bool:
        return self.description is not None or not self.described

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(joint.name for joint in self.joints)
