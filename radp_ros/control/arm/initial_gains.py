"""The feedback of a described arm until a policy is accepted."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.settings import Joint, column
from radp_ros.settings.arm_defaults import INITIAL_DAMPING, initial_frequency

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics

_PERIODS = 2.5
"""The delay, in periods, that is assumed until it is measured."""
_QUIET = 0.04
"""The share of the effort limit that one encoder step may cause through the damping."""
_LONGEST_FILTER = 0.015
"""s. Beyond this a velocity filter costs more stiffness than the quiet is worth."""
_URDF_FLOOR = 0.7
"""The share of the URDF's inertia that is taken as certain."""
_CALMED_DELAY, _CALMED_DOUBT = 0.6, 1 / 3
"""The shares of the filter's time constant, and of the fit's error, that calmed gains allow for.
That filter leaves a wide gain margin, and softer gains would let friction hold a joint back."""


class InitialGains:
    """The user's gains where given. The others are M(q)·(ω², 2ζω), so all modes are alike.

    M must not be much too large, or the loop is unstable; too small, it is only soft. A URDF has
    no rotors, which make most of a wrist's inertia. So M starts as the URDF's, and grows by what
    the motion has proved: `rotors`, and a `fitted` model less its `fit_error` on each joint.

    Attributes:
        derived: Whether each joint's gains are derived.
        velocity_filter: The time constant that the gains allow for, in s.
        calmed: How often `calm` has been called.
    """

    def __init__(self, joints: Sequence[Joint], urdf: "ArmDynamics", period: float) -> None:
        count = len(joints)
        self._urdf, self._period = urdf, period
        self._given = np.array([["kp" not in j.derived, "kd" not in j.derived] for j in joints]).T
        self._own = np.array([column(joints, "kp"), column(joints, "kd")])
        self._effort = column(joints, "max_effort")
        self._scales = np.ones((2, count))
        self.derived = ~(self._given[0] | self._given[1])
        self.rotors, self.fit_error = np.zeros(count), np.zeros(count)
        self.fitted: ArmDynamics | None = None
        self.velocity_filter = self._least_filter = 0.0
        self.calmed = 0

    def inertia(self, position: Array) -> Array:
        """Return a positive definite mass matrix that is unlikely to be too large."""
        # The last term is a trace, for a link whose mass lies on its own axis.
        least = self._urdf.mass_matrix(position) + np.diag(1e-6 * self._effort)
        if self.fitted is None:
            return least + np.diag(self.rotors)
        root = np.linalg.cholesky(least)
        inverse = np.linalg.inv(root)
        doubt = self.fit_error * (_CALMED_DOUBT if self.calmed else 1.0)
        fitted = self.fitted.mass_matrix(position) - np.diag(doubt)
        ratios, modes = np.linalg.eigh(inverse @ fitted @ inverse.T)
        modes = root @ modes
        return (modes * np.maximum(ratios, _URDF_FLOOR)) @ modes.T

    def gain(self, inertia: Array) -> Array:
        """Return K = (kp, kd) for this mass matrix."""
        late = self.velocity_filter * (_CALMED_DELAY if self.calmed else 1.0)
        frequency = initial_frequency(_PERIODS * self._period + late)
        if self.derived.all():
            kp, kd = frequency**2 * inertia, 2 * INITIAL_DAMPING * frequency * inertia
        else:
            # The other joints may be soft, so they count as free.
            inverse, block = np.linalg.inv(inertia), np.ix_(self.derived, self.derived)
            free = np.diag(1 / inverse.diagonal())
            free[block] = np.linalg.inv(inverse[block])
            kp, kd = frequency**2 * free, 2 * INITIAL_DAMPING * frequency * free
            for matrix, given, own in zip((kp, kd), self._given, self._own, strict=True):
                matrix[given, given] = own[given]
        stiff, damped = np.sqrt(self._scales)
        return np.hstack([kp * np.outer(stiff, stiff), kd * np.outer(damped, damped)])

    def quieten(self, gain: Array, steps: Array) -> None:
        """Choose the velocity filter for these gains and these steps of the encoders."""
        wanted = (np.abs(gain[:, len(gain) :]) * steps).max(axis=1) / (_QUIET * self._effort)
        longest = _LONGEST_FILTER
        if not self.derived.all():  # It may take a tenth of the lead of the user's damping.
            kp, kd = np.maximum([gain.diagonal(), gain.diagonal(len(gain))], 1e-12)
            longest = min(longest, 0.1 * float((kd / kp)[~self.derived].min()))
        wanted = float(np.clip(wanted.max() - self._period, 0.0, longest))
        smooth = self.velocity_filter + 0.1 * (wanted - self.velocity_filter)
        self.velocity_filter = max(smooth, self._least_filter)

    def calm(self) -> None:
        """Lengthen the velocity filter, and so lower all derived gains.

        The joints are coupled, so they ring together. Behind a spring, the filter also turns the
        damping's phase away from where it would drive the resonance.
        """
        self._least_filter = max(2 * self.velocity_filter, _LONGEST_FILTER)
        self.velocity_filter, self.calmed = self._least_filter, self.calmed + 1

    def soften(self, joint: int, damping_too: bool) -> None:
        """Quarter a joint's stiffness, and perhaps halve its damping."""
        self._scales[:, joint] *= (0.25, 0.5 if damping_too else 1.0)
