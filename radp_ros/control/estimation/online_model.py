"""A rough model, fitted while exploring, to size the motion and the room to brake.

    torque = M·a + K·sin x + d·v + f·sign v + c₂·(1 − cos x) + c₃·(x − sin x) + J·ȧ + constant

M and K couple the joints, and J / M is the lag that the windows did not allow for.
It only shapes the exploration: no policy comes from it.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.estimation.history import Window
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.settings import Joint, column

_KINDS = 7  # The terms above, but for the constant.
_SHRINK_OWN, _SHRINK_COUPLING = 1e-4, 1e-2  # Relative ridges. Coupling is the first to overfit.


class OnlineModel:
    def __init__(self, joints: Sequence[Joint], holding: Sequence[float]) -> None:
        count = self._count = len(joints)
        self.centre, self.holding = column(joints, "target"), np.array(holding)
        size = _KINDS * count + 1
        self._gram = np.zeros((size + count, size + count))
        self._gram[size - 1, size - 1] = 1.0  # At rest at the centre, `holding` holds.
        own = np.arange(count)[:, None] + count * np.arange(2, _KINDS)
        shared = np.broadcast_to([*range(2 * count), size - 1], (count, 2 * count + 1))
        self._columns = np.hstack([shared, own])
        coupling = np.pad(1 - np.tile(np.eye(count), 2), ((0, 0), (0, _KINDS - 1)))
        self._shrink = _SHRINK_OWN + _SHRINK_COUPLING * coupling
        self.weights = np.zeros((count, size))
        self.windows = 0
        self._recent: deque[tuple[Window, float]] = deque(maxlen=3)

    def features(self, position: Array, rates: Sequence[Array], sign: Array) -> Array:
        """`rates` are the velocity, the acceleration and its rate."""
        error, (velocity, acceleration, jerk) = position - self.centre, rates
        sine = np.sin(error)
        parts = (acceleration, sine, velocity, sign, jerk, 1 - np.cos(error), error - sine)
        return np.concatenate([*parts, np.ones_like(error[..., :1])], axis=-1)

    def torque(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        features = self.features(
            position, (velocity, acceleration, 0 * velocity), np.sign(velocity)
        )
        return self.holding + features @ self.weights.T

    def load_at(self, position: Array) -> Array:
        return self.torque(position, 0 * position, 0 * position)

    def acceleration(self, position: Array, velocity: Array, torque: Array) -> Array:
        net = torque - self.torque(position, velocity, 0 * velocity)
        return np.linalg.solve(self.inertia, net.T).T

    def linearise(self, position: Array) -> LinearModel:
        error = position - self.centre
        _, springs, dampers, _, _, even, odd = np.split(self.weights[:, :-1], _KINDS, axis=1)
        stiffness = (springs - odd) * np.cos(error) + even * np.sin(error) + odd
        return LinearModel(self.inertia, dampers, stiffness, self.load_at(position))

    def add(self, newest: Window, hop: float) -> None:
        """Take in a window that is `hop` seconds after the last."""
        self._recent.append((newest, hop))
        if len(self._recent) < 3:
            return
        (oldest, _), (window, earlier_hop), _ = self._recent
        jerk = (newest.acceleration - oldest.acceleration) / (earlier_hop + hop)
        rates = (window.velocity, window.acceleration, jerk)
        features = self.features(window.position, rates, window.sliding)
        row = np.append(features, window.torque - self.holding)
        self._gram += row[:, None] * row
        self.windows += 1

    def fit(self) -> None:
        count, columns, size = self._count, self._columns, self.weights.shape[1]
        gram = self._gram[columns[:, :, None], columns[:, None, :]]
        ridge = self._shrink * gram.diagonal(axis1=1, axis2=2) + 1e-14
        # Gravity's curvature is no larger than its slope, and must not be guessed from a tremor.
        ridge[:, -2:] += 1e-3 * self._gram.diagonal()[count : 2 * count, None] * (1.0, 3.0)
        gram += ridge[:, :, None] * np.eye(columns.shape[1])
        moments = np.take_along_axis(self._gram[size:, :size], columns, axis=1)
        solved = np.linalg.solve(gram, moments[:, :, None])[:, :, 0]
        np.put_along_axis(self.weights, columns, solved, axis=1)

    @property
    def inertia(self) -> Array:
        return self.weights[:, : self._count]

    @property
    def friction(self) -> Array:
        return self.weights[:, 3 * self._count : 4 * self._count].diagonal()

    @property
    def lags(self) -> Array:
        jerks = self.weights[:, 4 * self._count : 5 * self._count].diagonal()
        return np.maximum(jerks, 0.0) / np.maximum(self.inertia.diagonal(), 1e-300)

    def certainty(self) -> Array:
        """Return each joint's own inertia over its standard error. Negative is the wrong sign."""
        size, ratios = self.weights.shape[1], np.zeros(self._count)
        for j, columns in enumerate(self._columns):
            own = np.append(self.weights[j], -np.eye(self._count)[j])
            misfit = max(own @ self._gram @ own, 1e-6 * self._gram[size + j, size + j], 1e-300)
            # Windows overlap fourfold, and the misfit is anything but white.
            freedom = max(self.windows / 4 - len(columns) / 2, 0.0)
            information = self._unexplained(j, columns[columns != j])
            ratios[j] = self.weights[j, j] * np.sqrt(information * freedom / misfit)
        return ratios

    def excitation(self) -> float:
        """Return the least share of a joint's acceleration that its state does not explain."""
        shares = [
            self._unexplained(j, columns[self._count : -3]) / (self._gram[j, j] + 1e-300)
            for j, columns in enumerate(self._columns)
        ]
        return float(np.sqrt(min(shares)))

    def _unexplained(self, index: int, others: Array) -> float:
        gram, cross = self._gram[np.ix_(others, others)], self._gram[others, index]
        gram += np.diag(1e-6 * gram.diagonal() + 1e-14)
        return max(float(self._gram[index, index] - cross @ np.linalg.solve(gram, cross)), 0.0)
