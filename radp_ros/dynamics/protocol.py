"""What every identified model offers: inverse dynamics, acceleration and a linearisation."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from radp_ros.arrays import Array


class Dynamics(Protocol):
    """Arguments hold one value per joint, or one row of them per sample.

    Torques are whole, with the load and friction. A local model's positions count from its target.
    """

    def torque(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        """Return the torque that goes with this motion."""

    def acceleration(self, position: Array, velocity: Array, torque: Array) -> Array:
        """Return the acceleration that this torque causes."""

    def linearise(self, position: Array) -> "LinearModel":
        """Return the model for small motions about rest at `position`, without Coulomb friction."""


@dataclass(frozen=True, eq=False)
class LinearModel:
    """τ = holding + inertia·ẍ + damping·ẋ + stiffness·x. It is a `Dynamics` too."""

    inertia: Array
    damping: Array
    stiffness: Array
    holding: Array

    def torque(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        passive = position @ self.stiffness.T + velocity @ self.damping.T
        return self.holding + passive + acceleration @ self.inertia.T

    def acceleration(self, position: Array, velocity: Array, torque: Array) -> Array:
        net = torque - self.torque(position, velocity, np.zeros_like(position))
        return np.linalg.solve(self.inertia, net.T).T

    def linearise(self, position: Array) -> "LinearModel":
        holding = self.holding + self.stiffness @ position
        return LinearModel(self.inertia, self.damping, self.stiffness, holding)

    def state_space(self) -> tuple[Array, Array]:
        """Return A and B of ṡ = A·s + B·(τ − holding), where s = (x, ẋ)."""
        zero, gain = np.zeros_like(self.inertia), np.linalg.inv(self.inertia)
        drift = [[zero, np.eye(len(gain))], [-gain @ self.stiffness, -gain @ self.damping]]
        return np.block(drift), np.vstack([zero, gain])
