"""Whether the joints still behave as they did when the policy was learned."""

import numpy as np

from radp_ros.control.estimation.history import Window
from radp_ros.control.laws.learned_law import trim_bound
from radp_ros.control.operating_points import linear_model
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings import column

_PATIENCE = 4
"""Windows in a row. They overlap fourfold, so this is one window's length."""
_MEMORY = 1.0
"""Seconds over which hidden dynamics may give back what they took up."""


class Monitor:
    """Compares the torque with what the policy's model, linear at the target, says it needs."""

    def __init__(self, point: OperatingPoint, tolerance: float) -> None:
        metrics, joints, count = point.metrics, point.joints, len(point.joints)
        self._point, self._tolerance = point, tolerance
        self._model = model = linear_model(point)
        self._leeway = 0.4 * np.abs(np.hstack([model.stiffness, model.damping, model.inertia]))
        self._bend = 0.6 * (np.abs(model.holding) + np.abs(model.stiffness).sum(axis=1))
        self._weights = np.append(column(joints, "cost_position"), column(joints, "cost_velocity"))
        across = np.abs(point.gain[:, :count].diagonal()) * column(joints, "region_position")
        across = np.minimum(0.03 * across, 0.05 * column(joints, "max_effort"))
        standing = np.maximum(trim_bound(point), 2 * metrics.friction)
        self._floor = standing + across + 4 * metrics.residual
        # Whoever sets ρ expects hidden dynamics up to what it tolerates.
        expected = np.array([0.1 if joint.rho is None else 1.0 for joint in joints])
        self._hidden = np.maximum(metrics.uncertainty_gain, expected * metrics.tolerated_gain)
        self._stirred = 0.0
        self._strikes = 0
        self.agreed = 0

    def review(self, window: Window, seconds: float) -> str:
        """Return what is wrong, or nothing. `agreed` counts the windows in a row that were fine."""
        count, error = len(window.position), window.position - self._point.target
        motion = np.concatenate([error, window.velocity, window.acceleration])
        excess = window.torque - self._model.torque(error, window.velocity, window.acceleration)
        size = float(np.sqrt(self._weights @ np.square(motion[: 2 * count])))
        self._stirred = max(size, self._stirred * (1 - min(seconds / _MEMORY, 1.0)))
        allowed = self._floor + self._leeway @ np.abs(motion) + self._bend * (error @ error)
        shares = np.abs(excess) / self._tolerance / (allowed + 1.3 * self._hidden * self._stirred)
        worst = int(shares.argmax())
        if shares[worst] <= 1:
            self._strikes, self.agreed = 0, self.agreed + 1
            return ""
        self._strikes, self.agreed = self._strikes + 1, 0
        if self._strikes < _PATIENCE and shares[worst] < 3:
            return ""
        return (
            f"{self._point.joints[worst].name} does not behave as learned: {-excess[worst]:+.3g} "
            "N·m act on it that the policy does not know, as from a payload or a collision. "
            "Remove the cause and call radp/start, or call radp/relearn"
        )
