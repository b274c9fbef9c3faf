"""The rules that tie one parameter to another."""

from radp_ros.errors import InputError
from radp_ros.settings import Joint, Settings
from radp_ros.text import listed, quoted


def check_consistency(settings: Settings) -> None:
    """Raise `InputError` if values that are each in range contradict one another."""
    for joint in settings.joints:
        _check_joint(joint)
    lagging = [joint.name for joint in settings.joints if joint.disturbance == "actuator"]
    if 0 < len(lagging) < len(settings.joints):
        raise InputError(
            f"`disturbance: actuator` is set for {listed(lagging)} only. "
            "Set it on every joint or on none."
        )
    learning = settings.learning
    if learning.first_degree > learning.last_degree:
        raise InputError(
            f"`learning.first_degree` ({learning.first_degree}) must not be above "
            f"`learning.last_degree` ({learning.last_degree})."
        )


def _check_joint(joint: Joint) -> None:
    def key(suffix: str) -> str:
        return quoted(f"{joint.name}.{suffix}", 120)

    if joint.lower >= joint.upper:
        raise InputError(
            f"{key('limits.lower')} ({joint.lower:g}) must be below "
            f"{key('limits.upper')} ({joint.upper:g})."
        )
    if not joint.lower < joint.target < joint.upper:
        raise InputError(
            f"{key('target')} ({joint.target:g}) must lie inside the limits, between "
            f"{joint.lower:g} and {joint.upper:g}. All three are in radians."
        )
    efforts = {"safe_effort": joint.safe_effort, "initial.effort": joint.initial_effort}
    for suffix, effort in efforts.items():
        if effort is not None and abs(effort) > joint.max_effort:
            raise InputError(
                f"{key(suffix)} ({effort:g} N·m) must be within "
                f"±{key('limits.effort')} ({joint.max_effort:g} N·m)."
            )
    if joint.disturbance == "actuator" and joint.rho_growth > 0:
        raise InputError(
            f"{key('rho_growth')} cannot be used with `disturbance: actuator`, "
            "whose law needs a constant ρ. Remove it."
        )
