"""References that give way to the arm: braking, yielding to a collision, and hand guiding."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.settings import Joint, column

_INSET = 0.6
"""How far inside a position limit a joint is stopped, as a share of its region."""
_CLOSING = 8.0
"""1/s. Near a limit, a guided joint's speed is at most this times the room that is left."""
_GUIDED_SPEED = 0.6
"""The share of the speed limit beyond which guiding is damped. A hard push adds to it."""


def resting_range(joints: Sequence[Joint]) -> tuple[Array, Array]:
    """Return the positions between which the joints keep clear of their limits."""
    lower, upper = column(joints, "lower"), column(joints, "upper")
    inset = np.minimum(_INSET * column(joints, "region_position"), 0.1 * (upper - lower))
    return lower + inset, upper - inset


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
    """The arm is weightless, but for a drag of `grip` on each joint that keeps it from drifting.

    `lowest` and `highest` are the range that it has been moved through.
    """

    def __init__(self, joints: Sequence[Joint], position: Array, grip: Array) -> None:
        lower, upper = resting_range(joints)
        self._lower, self._upper = np.minimum(lower, position), np.maximum(upper, position)
        self._speed = _GUIDED_SPEED * column(joints, "max_velocity")
        self.grip = grip
        self.anchor = self.lowest = self.highest = position

    def feedback(self, gain: Array, position: Array, velocity: Array) -> Array:
        """Return the drag, and the full feedback on any excess of position or speed."""
        count = len(position)
        self.lowest = np.minimum(self.lowest, position)
        self.highest = np.maximum(self.highest, position)
        # Each joint is dragged on its own, with the damping that the others' freedom allows.
        kp, kd = (1 / np.linalg.inv(part).diagonal() for part in np.hsplit(gain, 2))
        slack = self.grip / kp
        self.anchor = np.clip(self.anchor, position - slack, position + slack)
        drag = np.clip(kp * (self.anchor - position) - kd * velocity, -self.grip, self.grip)
        inside = np.clip(position, self._lower, self._upper)
        down = np.minimum(_CLOSING * (inside - self._lower), self._speed)
        up = np.minimum(_CLOSING * (self._upper - inside), self._speed)
        excess = np.concatenate([position - inside, velocity - np.clip(velocity, -down, up)])
        return drag - gain[:, :count].diagonal() * excess[:count] - kd * excess[count:]
