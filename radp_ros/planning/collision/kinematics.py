"""Where a description's links are, for many poses at once."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from radp_ros.arrays import Array
from radp_ros.description import Description, Joint, Origin


class Mount(NamedTuple):
    """A frame that is fixed to a body. Body 0 is the base, and body b + 1 follows axis b."""

    body: int
    placement: Array


def placement_of(origin: Origin) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = origin.rotation(), origin.xyz
    return matrix


def _motion_terms(joint: Joint) -> Array:
    """Return A, for which the joint's transform is A₀ + A₁·sin q + A₂·(1 − cos q) + A₃·q."""
    terms = np.zeros((4, 4, 4))
    terms[0] = np.eye(4)
    if joint.kind == "prismatic":
        terms[3, :3, 3] = joint.axis
    else:
        terms[1, :3, :3] = np.cross(np.eye(3), joint.axis)
        terms[2] = terms[1] @ terms[1]
    return terms


def _factors(positions: Array) -> Array:
    return np.stack(
        (np.ones_like(positions), np.sin(positions), 1 - np.cos(positions), positions), -1
    )


class Kinematics:
    """The axes are the driven joints and those that mimic them.

    Other joints rest at their positions in `others`, or else nearest to 0.

    Attributes:
        links: Each link's frame.
        moved: Bodies × axes: whether the axis moves the body.
        gearing: Axes × driven joints: how far each axis moves with each joint.
        resting: The joints that could move, but are taken not to.
    """

    def __init__(
        self, description: Description, names: Sequence[str], others: Mapping[str, float]
    ) -> None:
        self.links = {description.root: Mount(0, np.eye(4))}
        self.resting: list[Joint] = []
        self._parents: list[int] = []
        axes, terms, gearing, offsets = [], [], [], []
        for joint in description.joints:
            body, above = self.links[joint.parent]
            frame, mimic = above @ placement_of(joint.origin), joint.mimic
            leader = description.joint(mimic.joint) if mimic else joint
            ratio, offset = (mimic.multiplier, mimic.offset) if mimic else (1.0, 0.0)
            movable = joint.kind in ("revolute", "continuous", "prismatic")
            if movable and leader.name in names:
                axes.append(joint)
                terms.append((frame @ _motion_terms(joint)).reshape(4, 16))
                gearing.append([ratio * (name == leader.name) for name in names])
                offsets.append(offset)
                self._parents.append(body)
                body, frame = len(axes), np.eye(4)
            elif movable:
                nearest = np.clip(0.0, *(leader.span or (0.0, 0.0)))
                rest = ratio * others.get(leader.name, nearest) + offset
                frame = frame @ np.tensordot(_factors(np.array(rest)), _motion_terms(joint), 1)
                self.resting += [] if mimic else [joint]
            self.links[joint.child] = Mount(body, frame)
        self._terms, self._offsets = np.array(terms), np.array(offsets)
        self._directions = np.array([joint.axis for joint in axes])
        self._sliding = np.array([joint.kind == "prismatic" for joint in axes])
        self.gearing = np.array(gearing)
        self.moved = np.zeros((len(axes) + 1, len(axes)), bool)
        for axis, parent in enumerate(self._parents):
            self.moved[axis + 1] = self.moved[parent]
            self.moved[axis + 1, axis] = True

    def bodies(self, positions: Array) -> Array:
        """Return the bodies' placements in the root frame: bodies × poses × 4 × 4."""
        factors = _factors((positions @ self.gearing.T + self._offsets).T)
        relative = (factors @ self._terms).reshape(len(self._parents), -1, 4, 4)
        placements = np.empty((len(relative) + 1, *relative.shape[1:]))
        placements[0] = np.eye(4)
        for axis, parent in enumerate(self._parents):
            placements[axis + 1] = placements[parent] @ relative[axis]
        return placements

    def levers(self, bodies: Array, centres: Array, radii: Array) -> Array:
        """Return the most that a point of each sphere moves per unit of each axis, were it on it.

        `centres` is spheres × poses × 3, and the result is spheres × axes.
        """
        directions = np.einsum("apij,aj->api", bodies[1:, :, :3, :3], self._directions)
        spokes = centres[:, None] - bodies[1:, :, :3, 3]
        along = np.einsum("sapi,api->sap", spokes, directions)
        squares = (np.einsum("sapi,sapi->sap", spokes, spokes) - along**2).max(axis=2)
        return np.where(self._sliding, 1.0, np.sqrt(np.maximum(squares, 0.0)) + radii[:, None])
