"""Whether a saved law is for the arm that is configured now."""

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.model import Chain, RigidBody, displacement
from radp_ros.policy.arm.law import ArmLaw

_SAME_GEOMETRY = 0.005
"""m, or rad. A new calibration moves a joint's frame by less."""
_SAME_WORKSPACE = 1e-6


def arm_misfit(
    law: ArmLaw, prior: RigidBody, lower: Array, upper: Array, payload_max: float
) -> str | None:
    """Return why the law is not for this URDF's model, driver and workspace, or None if it is.

    NaN in `lower` or `upper` stands for the law's own bound.
    """
    if reason := geometry_misfit(law.model, prior):
        return reason
    if (law.model.carried is None) != (prior.carried is None):
        then, now = ("false", "true") if law.model.carried is None else ("true", "false")
        return f"it was learned with gravity_compensated = {then}, not {now}"
    beyond = (lower < law.lower - _SAME_WORKSPACE) | (upper > law.upper + _SAME_WORKSPACE)
    if beyond.any():
        k = beyond.argmax()
        return (
            f"it was learned for {prior.names[k]} from {law.lower[k]:.4g} to {law.upper[k]:.4g}, "
            "and the workspace is now larger"
        )
    if payload_max > law.payload_max:
        return f"it was checked with payload.max = {law.payload_max:g}, not {payload_max:g}"
    return None


def geometry_misfit(model: RigidBody, prior: RigidBody) -> str | None:
    """Return why a learned model is not of the arm that a URDF describes, or None if it is."""
    if model.names != prior.names:
        return f"it was learned for the joints {list(model.names)}, not {list(prior.names)}"
    rest = {prior.chain.names[k]: prior.chain.rest[k] for k in prior.chain.measured}
    frames = _frames(model.chain.resting_at(rest)), _frames(prior.chain)
    moved = np.abs(frames[0] - frames[1]).max(axis=1) > _SAME_GEOMETRY
    if (moved := moved | np.not_equal(model.prismatic, prior.prismatic)).any():
        return f"it was learned with {prior.names[moved.argmax()]} placed otherwise than now"
    return None


def _frames(chain: Chain) -> Array:
    """Return each driven joint's origin and axis in the base's frame, with all of them at 0."""
    frames: list[Array] = []
    for index, parent in enumerate(chain.parents):
        position = chain.rest[index] * (index in chain.measured)
        own = chain.placement(index) @ displacement(
            chain.axis[index], chain.prismatic[index], position
        )
        frames.append(frames[parent] @ own if parent >= 0 else own)
    return np.array([[*frames[k][:3, 3], *frames[k][:3, :3] @ chain.axis[k]] for k in chain.driven])
