"""The law of a described arm: the model's torque, feedback, and an integral trim."""

from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning.trajectory import Reference

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics

_INTEGRAL_TIMES = 4.0
"""The integral time over the derivative time, as in a PID with two equal zeros."""
_INTEGRAL_MARGIN = 3.0
"""The integral time over the least that is stable, which is inertia / kd."""
_QUICKEST = 0.15
"""s. The least integral time, so that the trim takes no phase margin worth counting."""


class TrackingLaw:
    """command = torque(reference ahead) + its extra effort + trim − K·error.

    The trim integrates the position part of the feedback. It pauses while a command is at its
    effort limit, and at rest inside the `deadband`, where it would only hunt against stiction.
    """

    def __init__(self, dynamics: "ArmDynamics", max_effort: Array, deadband: Array) -> None:
        count = len(max_effort)
        self.dynamics, self._max_effort, self._deadband = dynamics, max_effort, deadband
        self.trim, self.feedback = np.zeros(count), np.zeros(count)
        self.gain, self._integral = np.zeros((count, 2 * count)), np.zeros((count, count))

    def set_gain(self, gain: Array, inertia: Array) -> None:
        """Take K = (kp, kd), with each joint's own inertia."""
        count = len(gain)
        kp, kd = np.maximum([gain.diagonal(), gain.diagonal(count)], 1e-12)
        seconds = np.maximum(_INTEGRAL_TIMES * kd / kp, _INTEGRAL_MARGIN * inertia / kd)
        self.gain = gain
        self._integral = gain[:, :count] / np.maximum(seconds, _QUICKEST)[:, None]

    def feed_forward(self, reference: Reference) -> Array:
        torque = self.dynamics.torque(*reference[:3])
        return torque if reference.effort is None else torque + reference.effort

    def holding(self, position: Array) -> Array:
        """Return the command that holds the arm at rest here, inside the effort limit."""
        return np.clip(
            self.dynamics.holding(position) + self.trim, -self._max_effort, self._max_effort
        )

    def torque(self, error: Array, ahead: Reference, seconds: float) -> Array:
        """Return the command for the (position, velocity) error, and integrate for `seconds`.

        `ahead` is the reference at the time when the command will act.
        """
        self.feedback = -(self.gain @ error)
        torque = self.feed_forward(ahead) + self.trim + self.feedback
        offset = error[: len(torque)]
        if not ahead.velocity.any():
            offset = offset * (np.abs(offset) > self._deadband)
        change = (self._integral @ offset) * -seconds
        self.trim += change * ((np.abs(torque) < self._max_effort) | (change * torque < 0))
        return torque
