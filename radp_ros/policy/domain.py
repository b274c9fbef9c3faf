"""The data domain in the form that a policy stores."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radp_ros.adp.core.domain import DataDomain
from radp_ros.arrays import Array

SIDES = 32  # The polygon around a circle is then only 0.5 % too large.


def directions(count: int) -> Array:
    """Return unit vectors at the angles 2πk / `count`, of shape (count, 2)."""
    angles = 2 * np.pi * np.arange(count) / count
    return np.column_stack([np.cos(angles), np.sin(angles)])


@dataclass(frozen=True, eq=False)
class JointDomain(DataDomain):
    """For each joint, a convex polygon around the target in its position-velocity plane.

    With the state divided by `scale`, joint j's polygon reaches `support[j, k]` in direction k.
    """

    scale: Array
    support: Array

    @classmethod
    def around(cls, states: Array) -> "JointDomain":
        """Return the least such polygons that hold `states`."""
        scale = np.abs(states).max(axis=0)
        planes = (states / scale).reshape(len(states), 2, -1).transpose(2, 0, 1)
        return cls(scale, (planes @ directions(SIDES).T).max(axis=1))

    @cached_property
    def faces(self) -> Array:  # type: ignore[override]
        joints, sides = self.support.shape
        normals = directions(sides)[None] / self.support[:, :, None]
        faces = np.einsum("jsp,jk->jspk", normals, np.eye(joints))
        return faces.reshape(joints * sides, 2 * joints) / self.scale

    @property
    def span(self) -> tuple[Array, Array]:
        """The lowest and the highest value of each state."""
        quarters = self.support[:, :: self.support.shape[1] // 4].T
        return -quarters[2:].ravel() * self.scale, quarters[:2].ravel() * self.scale

    def outline(self, joint: int = 0, count: int = 180) -> Array:
        """Return (position error, velocity) along the edge of one joint's polygon."""
        plane = [joint, joint + len(self.support)]
        states = np.zeros((count, len(self.scale)))
        states[:, plane] = directions(count) * self.scale[plane]
        return self.on_edge(states)[:, plane]
