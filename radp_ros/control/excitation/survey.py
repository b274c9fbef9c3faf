"""Measuring the response that a log's policy lacks: the broadband signal on slow, small strokes.

The strokes only keep the joints sliding, since friction hides the resonance of a motor it holds.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.estimation.history import Window
from radp_ros.control.excitation.broadband import Broadband
from radp_ros.data.samples import Samples
from radp_ros.planning.path import Path
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings import Joint, column

if TYPE_CHECKING:
    from radp_ros.control.feedback_loop import FeedbackLoop

_ROUND = 6.0  # s, which resolve a resonance to about a hertz.
_STROKE = 0.5  # s in one direction: several periods of the slowest resonance.
_SPEED = 0.2  # Of the region's speed in the first round. Each further round adds half of that.
_WIDEST = 0.5  # Of the region, and of the room to each limit.


class Survey:
    """It takes the place of an `Exploration`. `point`'s model supplies the strokes' torque."""

    def __init__(
        self, joints: Sequence[Joint], point: OperatingPoint, period: float, seed: int
    ) -> None:
        self._joints, self._point, self._model = joints, point, point.model
        self._broadband = Broadband(joints, period, seed)
        self._speeds = np.minimum(column(joints, "region_velocity"), column(joints, "max_velocity"))
        gain, rate = point.metrics.actuator_gain, point.metrics.actuator_rate
        self._passed = 1.0 if gain is None or rate is None else gain / rate  # By an actuator.
        self._parts: list[tuple[Array, Array, Array]] = []
        self._time = 0.0
        self.homing, self.round = False, 0

    @property
    def samples(self) -> Samples:
        time, position, command = map(np.concatenate, zip(*self._parts, strict=True))
        return Samples(time, position, command)

    def begin_round(self) -> None:
        self.round += 1
        self.homing, self._time = False, 0.0

    def torque(self, paths: Sequence[Path], seconds: float) -> list[float]:
        point = self._point
        position, speed, acceleration = np.array(
            [(path.position, path.velocity, path.acceleration) for path in paths]
        ).T
        torque = self._model.torque(position - point.target, speed, acceleration)
        torque += point.metrics.friction * np.tanh(speed / (0.2 * _SPEED * self._speeds))
        torque = (torque - self._model.holding) / self._passed
        return list((torque if self.homing else torque + self._broadband.step()).tolist())

    def observe(self, window: Window, seconds: float) -> None:
        """The model is the policy's, so there is none to fit."""

    def review(self, loop: "FeedbackLoop", seconds: float) -> None:
        if self.homing:
            return
        time, position, command = loop.estimator.history.last(seconds, commands=True)
        new = time > (self._parts[-1][0][-1] if self._parts else -np.inf)
        self._parts.append((time[new], position[new], command[new]))
        self._time += seconds
        self.homing = self._time > _ROUND
        speeds = min(_SPEED * (1 + self.round) / 2, 0.5) * self._speeds
        for joint, path, speed in zip(self._joints, loop.initial.paths, speeds, strict=True):
            if self.homing:
                path.turn_to(joint.target, float(speed))
            elif path.arrived:
                self._turn(joint, path, float(speed))

    def _turn(self, joint: Joint, path: Path, speed: float) -> None:
        room = (joint.lower if path.goal > joint.target else joint.upper) - joint.target
        reach = min(speed * _STROKE / 2, _WIDEST * min(joint.region_position, abs(room)))
        speed = 2 * reach / _STROKE
        briskly = 8 * speed / _STROKE + 0.01 * joint.region_velocity * scales.frequency(joint)
        path.head_for(joint.target + np.sign(room) * reach, speed, briskly)
