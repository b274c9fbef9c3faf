"""The joints of a described arm that are not driven, but whose positions a log may have."""

from dataclasses import replace

from radp_ros.dynamics.rigid_body.from_urdf import other_joints
from radp_ros.settings import Joint, Settings


def measured_joints(settings: Settings) -> tuple[Joint, ...]:
    """Return those that bear on the driven ones. Only their names and kinds mean anything."""
    description = settings.description
    if description is None:
        return ()
    names = other_joints(description, settings.names)
    return tuple(replace(settings.joints[0], name=n, kind=description.joint(n).kind) for n in names)
