"""What a described arm's references may ask of it."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning.envelope import Clearance, Dynamics, Envelope, usable_acceleration
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.settings import Joint, column

_INSET = 0.6
"""How far inside a position limit a joint is stopped, as a share of its region."""


def workspace(joints: Sequence[Joint], policy: ArmLaw | None = None) -> Array:
    """Return the lower and upper edges. Where none are set, they are the policy's or the limits."""
    edges = np.array([(joint.lower, joint.upper) for joint in joints]).T
    if policy is not None:
        edges = np.clip([policy.lower, policy.upper], *edges)
    return np.array([joint.workspace or own for joint, own in zip(joints, edges.T, strict=True)]).T


def resting_range(joints: Sequence[Joint]) -> tuple[Array, Array]:
    """Return the positions between which the joints keep clear of their limits."""
    lower, upper = column(joints, "lower"), column(joints, "upper")
    inset = np.minimum(_INSET * column(joints, "region_position"), 0.1 * (upper - lower))
    return lower + inset, upper - inset


def envelope_of(
    joints: Sequence[Joint], edges: Array, torque: Dynamics, clearance: Clearance | None
) -> Envelope:
    """Return the bounds on a reference: the workspace's `edges`, the limits, and the obstacles."""
    speed, effort = column(joints, "max_velocity"), column(joints, "max_effort")
    return Envelope(
        names=[joint.name for joint in joints],
        lower=edges[0],
        upper=edges[1],
        max_velocity=speed,
        max_effort=effort,
        acceleration=usable_acceleration(torque, edges[0], edges[1], speed, effort),
        inverse_dynamics=torque,
        units=[joint.unit for joint in joints],
        continuous=[joint.kind == "continuous" for joint in joints],
        clearance=clearance,
    )
