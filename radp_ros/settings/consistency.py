"""The rules that tie one parameter to another."""

from functools import partial

from radp_ros.errors import InputError
from radp_ros.settings import Joint, Settings
from radp_ros.settings.arm import ArmSettings
from radp_ros.settings.parameter import parameters_of
from radp_ros.text import listed, quoted


def check_consistency(settings: Settings) -> None:
    """Raise `InputError` if values that are each in range contradict one another.

    A value that is still to come from a description is NaN, and contradicts nothing.
    """
    for joint in settings.joints:
        _check_joint(joint)
        _check_workspace(joint)
    if settings.described:
        _check_described(settings)
    else:
        _check_undescribed(settings)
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
    key, unit = partial(_key, joint), joint.effort_unit
    if joint.lower >= joint.upper:
        raise InputError(
            f"{key('limits.lower')} ({joint.lower:g}) must be below "
            f"{key('limits.upper')} ({joint.upper:g})."
        )
    if joint.target <= joint.lower or joint.target >= joint.upper:
        raise InputError(
            f"{key('target')} ({joint.target:g}) must lie inside the limits, between "
            f"{joint.lower:g} and {joint.upper:g}. All three are in "
            f"{'metres' if joint.kind == 'prismatic' else 'radians'}."
        )
    efforts = {"safe_effort": joint.safe_effort, "initial.effort": joint.initial_effort}
    for suffix, effort in efforts.items():
        if effort is not None and abs(effort) > joint.max_effort:
            raise InputError(
                f"{key(suffix)} ({effort:g} {unit}) must be within "
                f"±{key('limits.effort')} ({joint.max_effort:g} {unit})."
            )
    if joint.disturbance == "actuator" and joint.rho_growth > 0:
        raise InputError(
            f"{key('rho_growth')} cannot be used with `disturbance: actuator`, "
            "whose law needs a constant ρ. Remove it."
        )


def _check_workspace(joint: Joint) -> None:
    low, high = _key(joint, "workspace.lower"), _key(joint, "workspace.upper")
    if joint.workspace is None:
        if (joint.workspace_lower, joint.workspace_upper) != (None, None):
            raise InputError(f"Set both {low} and {high}.")
        return
    lower, upper = joint.workspace
    if lower >= upper:
        raise InputError(f"{low} ({lower:g}) must be below {high} ({upper:g}).")
    if lower < joint.lower or upper > joint.upper:
        raise InputError(
            f"{_key(joint, 'workspace')} ({lower:g} to {upper:g}) must lie inside the limits "
            f"({joint.lower:g} to {joint.upper:g} {joint.unit})."
        )
    if "target" not in joint.derived and not lower <= joint.target <= upper:
        raise InputError(
            f"{_key(joint, 'target')} ({joint.target:g}) must lie inside the workspace "
            f"({lower:g} to {upper:g} {joint.unit})."
        )


def _check_described(settings: Settings) -> None:
    arm = settings.arm
    if arm.description_topic and arm.description_file:
        raise InputError("Set `description_topic` or `description_file`, not both.")
    if len(arm.gravity) != 3:
        raise InputError("`gravity` must be three numbers in m/s², as in [0.0, 0.0, -9.81].")
    for joint in settings.joints:
        if joint.rho_growth:
            raise InputError(
                f"{_key(joint, 'rho_growth')} cannot be used with a description, whose law needs "
                "a constant ρ. Remove it."
            )
        if joint.disturbance != "none":
            raise InputError(
                f"{_key(joint, 'disturbance')} cannot be used with a description, whose model is "
                "fitted to the commands alone. Remove it."
            )


def _check_undescribed(settings: Settings) -> None:
    given = [f"{joint.name}.workspace" for joint in settings.joints if joint.workspace]
    given += [
        definition.key
        for field, definition in parameters_of(ArmSettings).items()
        if getattr(settings.arm, field) != definition.default
    ]
    if given:
        raise InputError(
            f"{listed(given)} can only be used with the robot's URDF. Set `description_topic` or "
            "`description_file`."
        )


def _key(joint: Joint, suffix: str) -> str:
    return quoted(f"{joint.name}.{suffix}", 120)
