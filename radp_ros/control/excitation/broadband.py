"""A small random torque, from whose response the learner measures the joint at high frequencies."""

import math
import random
from collections.abc import Sequence

from radp_ros.control import scales
from radp_ros.settings import Joint

_DWELL = 0.004  # s between draws. The spectrum is flat to about 100 Hz, above gearbox resonances.
_SHARE = 0.02  # Of the effort limit: well above an encoder's steps at a resonance, yet only a hum.


class Broadband:
    """± `amplitudes`, in N·m, drawn anew every few states and for each joint on its own."""

    def __init__(
        self, joints: Sequence[Joint], period: float, seed: int, amplitudes: Sequence[float] = ()
    ) -> None:
        self._states = max(round(_DWELL / period), 1)
        dwell = self._states * period
        self.amplitudes = list(amplitudes) or [_amplitude(j, period, dwell) for j in joints]
        self._draw = random.Random(f"broadband {seed}").random
        self._count = 0
        self._torque: list[float] = []

    def step(self) -> list[float]:
        """Return the torque to add to the present state's command."""
        if self._count % self._states == 0:
            self._torque = [math.copysign(size, self._draw() - 0.5) for size in self.amplitudes]
        self._count += 1
        return self._torque


def _amplitude(joint: Joint, period: float, dwell: float) -> float:
    """The effort limit may be far more than a light joint needs, so the gains bound it too.

    Under them, whatever the inertia, white torque of ±a moves the joint by a·√(dwell / 2·kp·kd),
    and a loop that is stable keeps its speed under about a / kd.
    """
    kp, kd = scales.stiffness(joint), scales.damping(joint)
    return min(
        _SHARE * joint.max_effort,
        0.25 * scales.effort_rate(joint) * period,  # A switch takes half of the allowed rate.
        0.03 * joint.region_position * math.sqrt(2 * kp * kd / dwell),
        0.15 * kd * joint.max_velocity,
    )
