"""References that give way to the arm: braking, yielding to a collision, and hand guiding."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.bounds import resting_range
from radp_ros.control.arm.knowledge import Knowledge
from radp_ros.settings import Joint, column

_CLOSING = 8.0
"""1/s. Near a limit, a guided joint's speed is at most this times the room that is left."""
_GUIDED_SPEED = 0.5
"""The share of the speed limit beyond which guiding is damped. A hard push adds to it."""
_UNLEARNED_SPEED = 0.3
"""The same with no policy, as a share of the region's speed. The weight is then only guessed."""
_HAND = 0.25
"""The share of the effort limit against which the limits are kept. Soft gains need room for it."""
_MOST_ROOM = 0.2
"""The share of a joint's range that this room may take at each end."""
_URDF_ERROR = 0.3
"""The share by which a URDF's weight may be wrong."""
_PAYLOAD_ERROR = 0.1
"""The same for the torque of an estimated payload."""
_UNCERTAINTIES = 3.0
"""Standard errors of a fitted model's torque that the drag covers."""
_LEAST_DRAG = 0.003
"""As a share of the effort limit: enough to bring a joint with no friction to rest."""
_STICTION = 1.5
"""Friction at rest over that in motion. A trim up to that size carries no load."""
_UNWINDING = 0.2
"""s in which such a trim is given up."""


class Yield:
    """For `seconds` the reference goes with the arm, up to `distance` from where it began.

    Within that distance the feedback is damping alone, so it can only take energy out. Toward a
    position limit a spring helps, which lets go once the joint has turned.
    """

    def __init__(
        self, joints: Sequence[Joint], position: Array, distance: Array, seconds: float
    ) -> None:
        self._lower, self._upper = position - distance, position + distance
        lower, upper = resting_range(joints)
        self._walls = np.minimum(lower, position), np.maximum(upper, position)
        self.left, self.anchor = seconds, position

    def feedback_error(self, position: Array, velocity: Array, seconds: float) -> Array:
        self.left -= seconds
        self.anchor = np.clip(position, self._lower, self._upper)
        walled = np.clip(self.anchor, *self._walls)
        wanted = np.where((self.anchor - walled) * velocity > 0, walled, self.anchor)
        return np.concatenate([position - wanted, velocity])


class Guide:
    """The arm is weightless, but for a drag like dry friction that covers the model's error.

    `lowest` and `highest` are the range that it has been moved through.
    """

    def __init__(self, known: Knowledge, position: Array) -> None:
        self._known, joints, law = known, known.joints, known.law
        self._limits = column(joints, "lower"), column(joints, "upper")
        self._resting, self._hand = resting_range(joints), _HAND * column(joints, "max_effort")
        self._lower = self._upper = position
        self._speed = _GUIDED_SPEED * column(joints, "max_velocity")
        if known.policy is None:
            slow = _UNLEARNED_SPEED * column(joints, "region_velocity")
            self._speed = np.minimum(self._speed, slow)
        self._friction = law.dynamics.model.friction.coulomb
        # What the trim carries beyond friction is an unknown load, which must not be dropped.
        stuck = _STICTION * self._friction
        self._load, law.wound = law.trim - np.clip(law.trim, -stuck, stuck), 0 * law.wound
        self._least = _LEAST_DRAG * column(joints, "max_effort") + np.abs(self._load)
        self._anchor = self.lowest = self.highest = position
        self.review(position)

    def review(self, position: Array) -> None:
        """Size the drag for this pose."""
        known, dynamics = self._known, self._known.law.dynamics
        self.lowest = np.minimum(self.lowest, position)
        self.highest = np.maximum(self.highest, position)
        self._kp, self._kd = known.law.free_gains()
        (low, high), (lower, upper) = self._limits, self._resting
        room = np.minimum(self._hand / known.law.gain.diagonal(), _MOST_ROOM * (high - low))
        # The walls only recede, so they never push an arm that has been left alone.
        self._lower = np.minimum(self._lower, np.maximum(lower, low + room))
        self._upper = np.maximum(self._upper, np.minimum(upper, high - room))
        if known.policy is None:
            error = _URDF_ERROR * np.abs(known.weight(position))
        else:
            columns = dynamics.payload_regressor(position, 0 * position, 0 * position)[:, :4]
            error = _PAYLOAD_ERROR * np.abs(columns @ dynamics.payload)
            error += _UNCERTAINTIES * known.policy.metrics.uncertainty
        self._drag = self._least + np.maximum(error - self._friction / 2, 0.0)

    def too_fast(self, speed: Array) -> Array:
        return speed > column(self._known.joints, "max_velocity")

    def torque(self, position: Array, velocity: Array, seconds: float) -> Array:
        """Return the weight, the drag, and the feedback on any excess of position or speed."""
        law, kp, kd, most = self._known.law, self._kp, self._kd, self._drag
        law.trim += (self._load - law.trim) * (seconds / (_UNWINDING + seconds))
        self._anchor = np.clip(self._anchor, position - most / kp, position + most / kp)
        drag = np.clip(kp * (position - self._anchor) + kd * velocity, -most, most)
        inside = np.clip(position, self._lower, self._upper)
        down = np.minimum(_CLOSING * (inside - self._lower), self._speed)
        up = np.minimum(_CLOSING * (self._upper - inside), self._speed)
        excess = law.gain.diagonal() * (position - inside)
        excess += kd * (velocity - np.clip(velocity, -down, up))
        return law.holding(position) - law.filtered(drag + excess)
