"""What an arm holds, as m and m·c on its last body, by recursive least squares.

The memory is short after a change and grows with motion. A joint at rest counts only just after
a change: friction hides part of its torque, and would make the estimate drift.
"""

import itertools
import math

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.model import Chain
from radp_ros.dynamics.rigid_body.parameters import tool_reach

CHANGE = 16.0
"""The fall in χ² at which a new payload explains a step better: four standard errors."""
CORRELATION = 0.1
"""s. The model's errors last about this long, so that closer steps count as fewer."""
ALERT = 0.4
"""s after a change in which joints at rest count too. The filters and the fingers settle in it."""
SHORTEST, LONGEST, MEMORY_SHARE = 0.03, 2.0, 0.3
"""The memory's bounds in s, and its share of the time since the last change."""
GYRATION = 0.25
"""A payload's own radius of gyration at most, as a share of the reach."""
SEARCH_STEPS = 24
"""Toward the payload that explains a torque best. Each takes a share of what is left."""


class PayloadEstimator:
    """Payloads are between 0 and `most` kg, with their centre within `reach` m of the last joint.

    `columns` are always those of the regressor that multiply the payload's parameters.
    """

    def __init__(self, chain: Chain, most: float, payload: Array) -> None:
        self.most, self.reach = most, tool_reach(chain)
        self.payload = self._bounded(payload)
        sizes = (most or 1.0) * np.array([1.0, *[self.reach / 2] * 3])
        self._prior = np.diag(sizes**-2)
        self._information, self._age = np.zeros((4, 4)), ALERT
        self._weighing: tuple[Array, Array] | None = None
        corners = itertools.product((1.0,), *[(-self.reach, self.reach)] * 3)
        self._extremes = most * np.array([(0.0,) * 4, *corners])

    def inertial_torque(self, columns: Array) -> Array:
        """Return the most that a payload's own inertia may add. It takes all ten `columns`."""
        ball = columns[:, 4] + columns[:, 6] + columns[:, 9]
        return self.most * (GYRATION * self.reach) ** 2 * np.abs(ball)

    def could_explain(self, columns: Array, unloaded: Array, threshold: Array) -> bool:
        """Return whether some payload brings the empty arm's external torque within `threshold`.

        Payloads are the mixtures of the extreme ones. Each step moves weight from the extreme
        that helps least to the one that helps most (pairwise Frank–Wolfe).
        """
        torques = (unloaded + self._extremes @ columns.T) / threshold
        shares, left = np.eye(len(torques))[0], torques[0]
        for _ in range(SEARCH_STEPS):
            if np.abs(left).max() <= 1:
                break
            slopes = torques @ left
            best, worst = slopes.argmin(), np.where(shares > 0, slopes, -np.inf).argmax()
            change = torques[best] - torques[worst]
            share = min((slopes[worst] - slopes[best]) / (change @ change + 1e-300), shares[worst])
            shares[best] += share
            shares[worst] -= share
            left = left + share * change
        return bool(np.abs(left).max() <= 1)

    def update(
        self, columns: Array, external: Array, error: Array, moving: Array, seconds: float
    ) -> None:
        """Take in the torque that the present payload leaves, with its standard `error`.

        `moving` is 1 for a joint that slides and 0 for one that may be stuck.
        """
        weighted = columns.T / error**2
        pull = weighted @ external
        large = np.square(external / error).sum() > CHANGE  # χ² falls by no more than it is.
        if large and pull @ np.linalg.solve(weighted @ columns + self._prior, pull) > CHANGE:
            self._information, self._age = np.zeros((4, 4)), 0.0
        if self._weighing is not None:
            gram, moment = self._weighing
            sliding = weighted * moving * (seconds / CORRELATION)
            gram += sliding @ columns
            moment += sliding @ (columns @ self.payload - external)
        counted = np.ones(len(moving)) if self._age < ALERT else np.maximum(2 * moving - 1, 0.0)
        if not (elapsed := seconds * float(counted.max())):
            return
        weighted = weighted * (counted * (seconds / CORRELATION))
        self._age += elapsed
        memory = min(max(MEMORY_SHARE * self._age, SHORTEST), LONGEST)
        self._information = self._information * memory / (memory + elapsed) + weighted @ columns
        step = np.linalg.solve(self._information + self._prior, weighted @ external)
        self.payload = self._bounded(self.payload - step)

    def start_weighing(self) -> None:
        self._weighing = np.zeros((4, 4)), np.zeros(4)

    def finish_weighing(self) -> Array:
        """Weigh all motion since the start alike, so that errors of friction cancel."""
        if self._weighing is not None:
            (gram, moment), self._weighing = self._weighing, None
            change = np.linalg.solve(gram + self._prior, moment - gram @ self.payload)
            self.payload = self._bounded(self.payload + change)
            self._information, self._age = gram, LONGEST / MEMORY_SHARE
        return self.payload

    def _bounded(self, payload: Array) -> Array:
        mass, x, y, z = payload.tolist()
        mass = min(max(mass, 0.0), self.most)
        moment, most = math.hypot(x, y, z), mass * self.reach
        share = most / moment if moment > most else 1.0
        return np.array([mass, share * x, share * y, share * z])
