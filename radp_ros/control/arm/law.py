"""The law of a described arm: the model's torque, feedback, and an integral trim."""

from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.notch import NotchFilters
from radp_ros.planning.trajectory import Reference

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics

CREEP = 0.01
"""The share of the region's speed below which a joint may stick although its reference moves."""
_INTEGRAL_TIMES = 4.0
"""The integral time over the derivative time, as in a PID with two equal zeros."""
_INTEGRAL_MARGIN = 3.0
"""The integral time over the least that is stable, which is inertia / kd."""
_QUICKEST = 0.15
"""s. The least integral time, so that the trim takes no phase margin worth counting."""
_BLEND = 0.1
"""s in which the difference between old and new gains dies away."""


class TrackingLaw:
    """command = torque(reference ahead) + its extra effort + trim − notches(K·error).

    The trim integrates the position part of the feedback. It pauses while a command is at its
    effort limit, and at rest inside the `deadband`, where it would only hunt against stiction.

    What it gains while a joint's reference is slower than `creep` only leans on friction, up to the
    `breakaway` torque. That part is `wound`. It is given up when a move begins or the joint is to
    go faster, since the model's friction then takes over.
    """

    def __init__(
        self, dynamics: "ArmDynamics", max_effort: Array, deadband: Array, creep: Array
    ) -> None:
        count = len(max_effort)
        self.dynamics, self._max_effort, self._deadband = dynamics, max_effort, deadband
        self.trim, self.wound, self.breakaway = np.zeros((3, count))
        self._creep, self._rested = creep, True
        self.notches: NotchFilters | None = None
        self._carried: Array | None = None
        self.gain, self._integral = np.zeros((count, 2 * count)), np.zeros((count, count))

    def set_gain(self, gain: Array, inertia: Array) -> None:
        """Take K = (kp, kd), with each joint's own inertia."""
        count = len(gain)
        kp, kd = np.maximum([gain.diagonal(), gain.diagonal(count)], 1e-12)
        seconds = np.maximum(_INTEGRAL_TIMES * kd / kp, _INTEGRAL_MARGIN * inertia / kd)
        self.gain = gain
        self._integral = gain[:, :count] / np.maximum(seconds, _QUICKEST)[:, None]

    def free_gains(self) -> Array:
        """Return the kp and the kd of each joint while the others are free to give."""
        slight = np.diag(1e-9 * self._max_effort)  # The user's gains may be 0.
        halves = np.hsplit(self.gain, 2)
        return np.array([1 / np.linalg.inv(half + slight).diagonal() for half in halves])

    def carry_over(self, torque: Array) -> None:
        """Add this torque, and let it die away."""
        self._carried = torque if self._carried is None else self._carried + torque

    def filtered(self, feedback: Array) -> Array:
        """Return this sample's feedback torque as the margins assume it."""
        return feedback if self.notches is None else np.array(self.notches(feedback.tolist()))

    def feed_forward(self, reference: Reference) -> Array:
        torque = self.dynamics.torque(*reference[:3])
        return torque if reference.effort is None else torque + reference.effort

    def holding(self, position: Array) -> Array:
        """Return the command that holds the arm at rest here, inside the effort limit."""
        return np.clip(
            self.dynamics.holding(position) + self.trim, -self._max_effort, self._max_effort
        )

    def torque(self, error: Array, forward: Array, seconds: float) -> Array:
        """Return the command for the (position, velocity) error, `seconds` after the last.

        `forward` is the feed-forward for the time when the command will act.
        """
        torque = forward + self.trim - self.filtered(self.gain @ error)
        if (carried := self._carried) is not None:
            torque += carried
            lasts = carried @ carried > 1e-12
            self._carried = carried * (_BLEND / (_BLEND + seconds)) if lasts else None
        return torque

    def integrate(self, error: Array, torque: Array, velocity: Array, seconds: float) -> None:
        """Move the trim, after that `torque` for that `error`. `velocity` is the reference's."""
        offset, resting = error[: len(torque)], not velocity.any()
        if resting:
            offset = offset * (np.abs(offset) > self._deadband)
        change = (self._integral @ offset) * -seconds
        change = change * ((np.abs(torque) < self._max_effort) | (change * torque < 0))
        self.trim += change
        kept = (np.abs(velocity) < self._creep) & (resting or not self._rested)
        self.trim -= self.wound * ~kept
        most = np.where(kept, self.breakaway, 0.0)
        self.wound = np.minimum(np.maximum(self.wound + change, -most), most)
        self._rested = resting
