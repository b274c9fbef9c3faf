"""The model that a URDF alone gives: the first command's, and the fit's first guess."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.description import Description, Joint
from radp_ros.description.robot import ONE_AXIS
from radp_ros.dynamics.rigid_body import inertia
from radp_ros.dynamics.rigid_body.model import (
    STANDARD_GRAVITY,
    Chain,
    Friction,
    RigidBody,
    displacement,
)

_SMOOTHING = 0.001
"""rad/s or m/s over which the URDF's Coulomb friction changes sign: slow beside any real move."""


def prior_model(
    description: Description,
    names: Sequence[str],
    gravity: ArrayLike = STANDARD_GRAVITY,
    gravity_compensated: bool = False,
    others: Mapping[str, float] | None = None,
) -> RigidBody:
    """Return the URDF's model of the joints `names`, or raise `InputError`.

    `others` has the positions of joints that are reported but not driven. Those that bear on the
    arm stay in the chain as measured joints. Every other joint is locked at 0, or at the nearest
    end of its range. A link with no mass in the URDF has none here.
    """
    driven, others = description.driven(names), others or {}
    moving = [j for j in _bearing_on(description, names) if j.name in names or j.name in others]
    order = [joint.name for joint in moving]
    frames = link_frames(description, order)
    inertias = np.zeros((len(moving), 10))
    for link in description.links:
        body, placement = frames[link.name]
        if body >= 0 and (own := link.inertial):
            central = inertia.from_central(own.mass, own.centre, own.inertia)
            inertias[body] += inertia.moved(central, placement)
    placements = np.array([frames[joint.parent][1] @ _origin(joint) for joint in moving])
    chain = Chain(
        names=tuple(order),
        parents=tuple(frames[joint.parent][0] for joint in moving),
        prismatic=tuple(joint.kind == "prismatic" for joint in moving),
        rotation=placements[:, :3, :3].reshape(-1, 9),
        translation=placements[:, :3, 3],
        axis=np.array([joint.axis for joint in moving], dtype=float),
        driven=tuple(order.index(joint.name) for joint in driven),
        rest=np.zeros(len(moving)),
    )
    zero = np.zeros(len(driven))
    viscous = np.array([max(joint.damping, 0.0) for joint in driven])
    coulomb = np.array([max(joint.friction, 0.0) for joint in driven])
    return RigidBody(
        chain=chain.resting_at(others),
        inertias=inertias,
        gravity=np.array(gravity, dtype=float),
        rotor=zero,
        friction=Friction(viscous, coulomb, zero, zero, zero + 1.0, zero + _SMOOTHING),
        offset=zero,
        carried=inertias[:, :4].copy() if gravity_compensated else None,
    )


def other_joints(description: Description, names: Sequence[str]) -> tuple[str, ...]:
    """Return the joints that are not driven, yet whose positions change the arm's torques."""
    return tuple(j.name for j in _bearing_on(description, names) if j.name not in names)


def link_frames(description: Description, moving: Sequence[str]) -> dict[str, tuple[int, Array]]:
    """Return each link's body, as an index of `moving` or −1, and its 4 × 4 placement there."""
    frames = {description.root: (-1, np.eye(4))}
    for joint in description.joints:
        body, placement = frames[joint.parent]
        if joint.name in moving:
            frames[joint.child] = moving.index(joint.name), np.eye(4)
        else:
            frames[joint.child] = body, placement @ _origin(joint) @ _locked(description, joint)
    return frames


def _bearing_on(description: Description, names: Sequence[str]) -> list[Joint]:
    """Return the one-axis joints that carry one of `names`, or are carried by one."""
    links = {link.name for link in description.carried_by(names)}
    for joint in reversed(description.joints):
        if joint.child in links:
            links.add(joint.parent)
    found, waiting = [], [j for j in description.joints if j.parent == description.root][::-1]
    while waiting:  # Depth first, as Pinocchio needs them.
        joint = waiting.pop()
        if joint.child in links:
            found += [joint] * (joint.kind in ONE_AXIS)
            waiting += [j for j in description.joints if j.parent == joint.child][::-1]
    return found


def _origin(joint: Joint) -> Array:
    placement = np.eye(4)
    placement[:3, :3], placement[:3, 3] = joint.origin.rotation(), joint.origin.xyz
    return placement


def _locked(description: Description, joint: Joint) -> Array:
    leader = description.joint(joint.mimic.joint) if joint.mimic else joint
    position = float(np.clip(0.0, *leader.hard_span)) if leader.hard_span else 0.0
    if joint.mimic:
        position = joint.mimic.multiplier * position + joint.mimic.offset
    return displacement(joint.axis, joint.kind == "prismatic", position * (joint.kind in ONE_AXIS))
