"""The law of `run`: u_ro through its notches, with friction feed-forward and a bounded trim."""

import math
from operator import sub

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.laws.quick_law import quick
from radp_ros.control.operating_points import linear_model
from radp_ros.control.protocols import Reference
from radp_ros.dynamics.frequency.notch import NotchFilters
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings import column

_FRICTION_SHARE = 0.85
"""Less than all of the friction is cancelled, so that this torque alone never moves a joint."""
_STEEPNESS = 3.0
"""Its slope in the error, over the law's own. A joint then sticks at a quarter of the distance."""
_EASING, _EASED_STEEPNESS = 2.0, 10.0
"""Behind a spring: the time constant in periods of its resonance, and the slope. At the resonance,
less than the law's own slope is left of it."""
_CREEP = 0.01
"""The reference's speed, as a share of the region's, from which all of that share is given."""
_CLOSE_ENOUGH = 2e-4
"""The error that is left alone, as a share of the region."""
_STILL, _UNMOVED = 0.4, 0.15
"""Shares of the error. It stands still if it changes by less than the first between two reviews,
where the law alone would take off most of it. A trim that changes it by less than the second was
too timid."""


def trim_bound(point: OperatingPoint) -> Array:
    """Return the most that the trim may add: what friction and a wrong holding torque explain."""
    metrics, count = point.metrics, len(point.joints)
    across = np.abs(point.gain[:, :count].diagonal()) * column(point.joints, "region_position")
    error = 3 * metrics.holding_error + 0.08 * np.abs(point.holding_torque) + 0.03 * across
    return np.minimum(2 * metrics.friction + error, 0.2 * column(point.joints, "max_effort"))


def loop_stiffness(point: OperatingPoint) -> Array:
    """Return the stiffness of the law and the load together, at the target."""
    return point.gain[:, : len(point.joints)] + point.metrics.stiffness


def friction_push(point: OperatingPoint) -> tuple[Array, Array]:
    """Return the slope of each joint's push against the error, and its time constant.

    A link swings on while friction holds its motor, and a sudden push would feed that.
    """
    count = len(point.joints)
    responses = point.shaping.responses if point.shaping else ()
    easing = _EASING / np.array([it.flexing or np.inf for it in responses] or [np.inf] * count)
    stiffness = loop_stiffness(point).diagonal().clip(min=0)
    return np.where(easing > 0, _EASED_STEEPNESS, _STEEPNESS) * stiffness, easing


class LearnedLaw:
    def __init__(self, point: OperatingPoint, estimator: StateEstimator) -> None:
        count = len(point.joints)
        self.point = point
        self._estimator = estimator
        self._law = quick(point.running)
        self._notches = NotchFilters(
            point.shaping.notches if point.shaping else (), estimator.period
        )
        self._model = linear_model(point)
        self.target = self._reference = Reference(point.target.tolist(), *([0.0] * count,) * 2)
        self._holding: list[float] = point.holding_torque.tolist()
        self._friction: list[float] = point.metrics.friction.tolist()
        self._rest = None if point.holding_effort is None else point.holding_effort.tolist()
        self._stiffness = loop_stiffness(point)
        self._bound: list[float] = trim_bound(point).tolist()
        self.trim, self._slopes = [0.0] * count, [0.0] * count
        self._boldness = [1.0] * count
        self._creep = [_CREEP * joint.region_velocity for joint in point.joints]
        self._steep, self._easing = (part.tolist() for part in friction_push(point))
        self._eased = [0.0] * count
        self._errors = [math.inf] * count
        self._last_push, self._wound = [0.0] * count, [0.0] * count
        slowest = np.sqrt(np.abs(self._stiffness.diagonal()) / point.metrics.inertia.diagonal())
        self._interval = scales.clip(2.5 / max(float(slowest.min()), 1e-9), estimator.length, 2.0)
        self._due = estimator.time + 2 * estimator.length  # The last law's blend dies away first.

    def torque(self, reference: Reference, seconds: float) -> list[float]:
        estimator, self._reference = self._estimator, reference
        state = list(map(sub, estimator.position, reference.position))
        state += map(sub, estimator.velocity, reference.velocity)
        if self._rest is not None:
            state += map(sub, estimator.effort, self._rest)
        torque = self._law(state)
        for j, speed in enumerate(reference.velocity):
            torque[j] += self._against_friction(j, state[j], speed, seconds)
        torque = self._notches(torque)
        if reference is not self.target:
            position, velocity, acceleration = np.array(reference)
            needed = self._model.torque(position - self.point.target, velocity, acceleration)
            torque = (torque + needed - self._model.holding).tolist()
        for j, slope in enumerate(self._slopes):
            self.trim[j] += slope * seconds
            torque[j] += self._holding[j] + self.trim[j]
        return torque

    def _against_friction(self, j: int, error: float, speed: float, seconds: float) -> float:
        """Push the way that the joint should go. The way that it does go would aid a knock."""
        most, step = _FRICTION_SHARE * self._friction[j], self._estimator.steps[j]
        seen = error - scales.clip(error, -step, step)
        push = self._steep[j] * seen
        if self._easing[j]:
            gap = scales.clip(push, -most, most) - self._eased[j]
            push = self._eased[j] = self._eased[j] + gap * seconds / (seconds + self._easing[j])
        return scales.clip(most * speed / self._creep[j] - push, -most, most)

    def review(self) -> None:
        """Trim a joint only while its error stands still, so that the trim adds no dynamics."""
        estimator = self._estimator
        if estimator.time < self._due:
            return
        self._due = estimator.time + self._interval
        window = estimator.window
        smooth = window is not None and self._reference is self.target
        position = window.position.tolist() if window and smooth else estimator.position
        errors = list(map(sub, self._reference.position, position))
        springs = (self._stiffness @ errors).tolist()
        for j, (joint, error) in enumerate(zip(self.point.joints, errors, strict=True)):
            close = max(_CLOSE_ENOUGH * joint.region_position, 0.75 * estimator.steps[j])
            change = 0.0
            if abs(error) > close and abs(error - self._errors[j]) < _STILL * abs(error):
                if error * self._last_push[j] < 0:
                    self._boldness[j] = max(self._boldness[j] / 2, 0.1)
                elif abs(error - self._last_push[j]) < _UNMOVED * abs(error):
                    self._boldness[j] = min(2 * self._boldness[j], 1.0)
                self._last_push[j] = error
                nudge = math.copysign(0.18 * self._friction[j], error)
                change = self._boldness[j] * (0.5 * springs[j] + nudge)
            # What it wound up against friction is of no use once the joint is there, or beyond.
            stale = self._wound[j] * (abs(error) <= close or error * self._wound[j] < 0)
            most = self._friction[j]
            self._wound[j] = scales.clip(self._wound[j] - stale + change, -most, most)
            wanted = scales.clip(self.trim[j] + change - stale, -self._bound[j], self._bound[j])
            self._slopes[j] = (wanted - self.trim[j]) / (self._interval + 0.02 + estimator.period)
        self._errors = errors
