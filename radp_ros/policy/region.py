"""The region of attraction, in which the controller may switch to the learned law."""

from dataclasses import dataclass

import numpy as np

from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.arrays import Array
from radp_ros.policy.domain import JointDomain, directions
from radp_ros.policy.law import Law


@dataclass(frozen=True, eq=False)
class Region:
    """The core, `value` ≤ `level` in the data domain, and the states that are led into it.

    Those are kept for a single joint only: in the plane of x / domain.scale, they reach
    `radii[k]` between directions k and k + 1. `strict_level` is the paper's own estimate, and may
    be zero. Where an actuator lags, `virtual` is the law ξ and `value` adds ½·`weight`·(z − ξ)².
    """

    basis: PolynomialBasis
    weights: Array
    domain: JointDomain
    level: float
    strict_level: float = 0.0
    radii: Array | None = None
    virtual: Law | None = None
    weight: Array | None = None

    def value(self, states: Array) -> Array:
        """Return the learned cost to go from each state. It holds in the data domain only."""
        size = len(self.domain.scale)
        value = self.basis(states[..., :size]) @ self.weights
        if self.virtual is None or states.shape[-1] == size:
            return value
        error = states[..., size:] - self.virtual(states[..., :size])
        return value + (np.square(error) * self.weight).sum(axis=-1) / 2

    def in_core(self, states: Array) -> Array:
        explored = self.domain.gauge(states[..., : len(self.domain.scale)]) <= 1
        return explored & (self.value(states) <= self.level)

    def contains(self, states: Array) -> Array:
        """Return whether each state is in the region."""
        if self.radii is None:
            return self.in_core(states)
        position, velocity = (states / self.domain.scale).T
        turn = np.arctan2(velocity, position) / (2 * np.pi)
        sector = np.floor(np.nan_to_num(turn) * len(self.radii)).astype(int) % len(self.radii)
        return self.in_core(states) | (np.hypot(position, velocity) <= self.radii[sector])

    def outline(self, joint: int = 0, count: int = 192) -> Array:
        """Return (position error, velocity) along the edge, with the other joints at rest."""
        plane = [joint, joint + len(self.domain.support)]
        rays = np.zeros((count, len(self.domain.scale)))
        rays[:, plane] = directions(count) * self.domain.scale[plane]
        reach = np.linspace(0, 1.5, 301)
        points = (reach[:, None, None] * rays).reshape(-1, rays.shape[1])
        inside = self.contains(points).reshape(len(reach), count)
        return rays[:, plane] * reach[np.maximum(inside.argmin(axis=0) - 1, 0), None]
