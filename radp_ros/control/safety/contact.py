"""Noticing an obstacle while exploring: a torque against the motion that the model lacks."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.estimation.history import Window
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.settings import Joint, column

_WINDOW = 0.07  # s: shorter than a bounce, and long enough to average out most of a resonance.
_MEMORY = 2.0  # s in which the model's worst miss is forgotten: a few swings.
_GROWTH = 2.5  # Times that miss. A swing is at most twice the size of the last.
_CLEAR = 0.15  # The share of the region to back off by, which is more than friction leaves.
_RETRACED = 1.0  # s of the way there in which to look for that.


class Touch(NamedTuple):
    """The `joint`, by index, and its `angle`. `clear` is a pose from just before."""

    joint: int
    angle: float
    clear: list[float]


class ContactDetector:
    """The threshold follows the model's own misses, so a rough model raises no false alarm."""

    def __init__(self, joints: Sequence[Joint], period: float) -> None:
        self.length = max(_WINDOW, 8 * period)
        self._region = column(joints, "region_position")
        springs = np.array([scales.stiffness(joint) for joint in joints])
        # u₀ gives this much for an error that counts as small.
        self._floor = np.minimum(
            _CLEAR * springs * self._region, 0.08 * column(joints, "max_effort")
        )
        self._past: deque[tuple[float, Array, Array]] = deque()
        self._touch: Touch | None = None

    def review(
        self,
        estimator: StateEstimator,
        window: Window,
        outside: Array,
        before_refit: Callable[[], Array],
        friction: Array,
    ) -> Touch | None:
        """`outside` is the torque that the model needs for this window beyond the one applied.

        `before_refit` gives the same by the model of a moment ago. An obstacle shows in both, and a
        bad refit in only one.
        """
        if (touch := self._touch) is not None:  # A frozen encoder, too, looks like a sudden stop.
            return touch if estimator.position[touch.joint] != touch.angle else None
        now, past = estimator.time, self._past
        kept = past[-1][1] * math.exp((past[-1][0] - now) / _MEMORY) if past else 0.0
        past.append((now, np.maximum(np.abs(outside), kept), window.velocity))
        if now - past[0][0] < self.length:
            return None
        while now - past[1][0] >= self.length:
            past.popleft()
        _, missed, velocity = past[0]
        allowed = _GROWTH * (missed + self._floor + np.abs(friction) / 2)
        slowed = velocity * (window.velocity - velocity) < 0  # No obstacle makes a joint faster.
        shares = -np.sign(velocity) * outside / allowed * slowed
        if shares.max() > 1:
            shares = np.minimum(shares, -np.sign(velocity) * before_refit() / allowed)
        if shares[j := int(shares.argmax())] > 1:
            clear = self._clear(estimator, j, np.sign(velocity[j]))
            self._touch = Touch(j, estimator.position[j], clear)
        return None

    def _clear(self, estimator: StateEstimator, j: int, heading: float) -> list[float]:
        """Return a pose on the way to the touch, which is therefore free."""
        _, positions, _ = estimator.history.last(_RETRACED)
        short = heading * (positions[-1, j] - positions[:, j])
        far_enough = np.flatnonzero(short >= min(_CLEAR * self._region[j], short.max()))
        return list(positions[far_enough[-1]].tolist())


def touched(joint: Joint, touch: Touch) -> str:
    return (
        f"{joint.name} touched something at {touch.angle:.3f} {joint.unit}, and has backed off. "
        f"Clear the way, or keep {joint.name}.region.position or its limits short of that. Then "
        "call radp/start"
    )
