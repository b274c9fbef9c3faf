"""The limits that no law can override: effort, its rate, and position and speed with room to brake.

Toward each position limit a speed is allowed from which the joint can still stop. The torque is
kept below load + damper·(allowed − speed), so the speed approaches that bound and does not pass it.
"""

import math
from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.settings import Joint

SLACK = 0.02  # rad by which a joint may rest outside a limit, such as on its stop, and be started.
_BRAKING_SHARE = 0.5  # Of the spare torque. The rest is for a wrong load or inertia.
_CALMING = 0.03  # s in which a ringing damper falls by e: under half a cycle of a resonance.


def margin(joint: Joint) -> float:
    """Return how far inside a position limit the joint is stopped."""
    room = min(joint.target - joint.lower, joint.upper - joint.target)
    return min(0.04 * (joint.upper - joint.lower), 0.06, 0.5 * room)


def _response(joint: Joint, period: float) -> float:
    """Return the time in which a speed may be corrected despite five periods of unknown lag."""
    return 8 * period + 0.008 + 0.3 * joint.max_effort / scales.effort_rate(joint)


def top_speed(joint: Joint, period: float) -> float:
    """Return the speed that is allowed. It overshoots while the load changes, so there is room."""
    return max(0.9 / (1 + 4 * _response(joint, period)), 0.5) * joint.max_velocity


class Limiter:
    """One joint's limits.

    Attributes:
        cut: The last torque that position or speed made it add.
        inertia, deceleration: The least inertia, or 0 if unknown; and the braking to count on.
    """

    def __init__(self, joint: Joint, period: float, load: float) -> None:
        self.load = load
        self.cut, self._most_damper = 0.0, math.inf
        self._period = period
        self._rate = scales.effort_rate(joint)
        self._response, self._top = _response(joint, period), top_speed(joint, period)
        self._leeway = 2 * joint.max_effort / self._top**2
        self._retreat = 0.2 * min(joint.region_velocity, self._top)
        self._actuator = (1.0, 2.0) if joint.disturbance == "actuator" else None
        self.retarget(joint)
        self.forget()

    def retarget(self, joint: Joint) -> None:
        """Take a joint's new target or gains."""
        self.joint, self._least_damper = joint, scales.damping(joint)
        self._widest = (joint.lower + margin(joint), joint.upper - margin(joint))
        self.pen(-math.inf, math.inf)

    def inside(self, position: float) -> float:
        """Return the nearest position at which the joint may rest."""
        return scales.clip(position, *self._widest)

    def pen(self, lower: float, upper: float) -> None:
        """Close the position limits in to these."""
        self._lower, self._upper = self.inside(lower), self.inside(upper)

    def forget(self) -> None:
        """Do without an inertia: damp harder than the initial gains, near a limit only."""
        joint = self.joint
        self.measured = False
        self.inertia = self._heaviest = 0.0
        self._damper = min(1.6 * self._least_damper, self._most_damper)
        self._closing = min(1 / (3 * self._response), scales.frequency(joint))
        self.deceleration = math.inf

    def guess_inertia(self, inertia: float, load: float) -> None:
        """Damp harder, and brake sooner, on the strength of one fall."""
        if not self.measured:
            least = self._least_damper
            self._damper = scales.clip(0.7 * inertia / self._response, 1.6 * least, 12 * least)
            self._damper = min(self._damper, self._most_damper)
            self.inertia, self._heaviest = 0.7 * inertia, 1.5 * inertia
            self._closing = min(1 / (3 * self._response), 0.4 * self._damper / inertia)
            self.observe(load, 0.0, 1.0)

    def know_inertia(self, lightest: float, heaviest: float, lag: float) -> None:
        """The joint is lightest with the others free, and heaviest with them locked."""
        response = max(self._response, 1.6 * (lag + self._period))
        if self._actuator is not None:
            response *= 2
        self.measured, self.inertia, self._heaviest = True, lightest, heaviest
        self._damper = max(lightest / response, self._least_damper)
        self._closing = 1 / (3 * response * math.sqrt(heaviest / lightest))
        if self._damper > self._most_damper:
            self._damper = self._most_damper
            self.calm(0.0)
        self._size_braking()

    def calm(self, seconds: float) -> None:
        """Damp less from now on, down to the user's kd: on a springy joint, more can ring."""
        damper = max(self._damper * math.exp(-seconds / _CALMING), self._least_damper)
        self._most_damper = self._damper = damper
        self._closing = min(self._closing, 0.4 * damper / (self.inertia or 1e-300))

    def know_actuator(self, gain: float, rate: float) -> None:
        """Take k and a of ż = −a·z + k·u."""
        self._actuator = (rate / gain, max(2 / self._response - rate, 0.0) / gain)

    def observe(self, torque: float, acceleration: float, share: float | None = None) -> None:
        """Move `load` toward the torque that would have kept the speed as it was."""
        if share is None:
            share = 0.5 if self.inertia else 0.15
        self.load += share * (torque - self.inertia * acceleration - self.load)
        self._size_braking()

    def _size_braking(self) -> None:
        if self.inertia:
            spare = max(self.joint.max_effort - abs(self.load), 0.1 * self.joint.max_effort)
            self.deceleration = _BRAKING_SHARE * spare / self._heaviest

    def command_for(self, torque: float) -> float:
        """Return the steady command that gives this torque."""
        return torque if self._actuator is None else torque * self._actuator[0]

    def confine(self, torque: float, position: float, speed: float, effort: float) -> float:
        """Return the nearest command that keeps position and speed inside their limits."""
        up, down = self._allowed(self._upper - position), self._allowed(position - self._lower)
        most = self.load + self._damper * (up - speed)
        least = self.load - self._damper * (down + speed)
        if self._actuator is not None:
            steady, lead = self._actuator
            most = steady * most + lead * (most - effort)
            least = steady * least + lead * (least - effort)
        # A far limit must never keep the joint from braking for the near one.
        most -= 2 * self._least_damper * min(speed, 0.0)
        least -= 2 * self._least_damper * max(speed, 0.0)
        # The damper may be far too weak, and in an arm one joint's torque also balances the others'
        # acceleration. Then it binds only when it must.
        if not self.measured or self._heaviest > 1.3 * self.inertia:
            most += self._leeway * max(up, 0.0) * max(up - speed, 0.0)
            least -= self._leeway * max(down, 0.0) * max(down + speed, 0.0)
        if least <= torque <= most:
            return torque
        confined = most if torque > most else least
        self.cut = confined - torque
        return confined

    def share_off_plan(self, cut: float, error: float, speed_error: float) -> float:
        """Return the share of a `cut` to apply where the reference keeps the limits.

        It grows as the joint gets ahead by half a margin, or by 3 % of its speed limit.
        """
        errors = (2 * error / margin(self.joint), speed_error / (0.03 * self.joint.max_velocity))
        ahead = -min(errors) if cut > 0 else max(errors)
        return scales.clip(ahead - 1, 0.0, 1.0)

    def slew(self, torque: float, last: float | None, seconds: float) -> float:
        """Return the nearest command within the effort limit, and within its rate of `last`."""
        if last is not None:
            step = self._rate * seconds
            torque = scales.clip(torque, last - step, last + step)
        return scales.clip(torque, -self.joint.max_effort, self.joint.max_effort)

    def _allowed(self, room: float) -> float:
        if room <= 0:
            return max(self._closing * room, -self._retreat)
        return min(self._top, self._closing * room, math.sqrt(2 * self.deceleration * room))


def outside(joints: Sequence[Joint], position: Sequence[float], slack: float) -> str:
    """Name a joint that is more than `slack` outside its position limits, if there is one."""
    for joint, angle in zip(joints, position, strict=True):
        if not joint.lower - slack <= angle <= joint.upper + slack:
            return (
                f"{joint.name} is at {angle:.3f} rad, outside its limits "
                f"({joint.lower:g} to {joint.upper:g} rad)"
            )
    return ""


def know_inertia(limiters: Sequence[Limiter], inertia: Array, lag: float) -> None:
    symmetric = (inertia + inertia.T) / 2
    heaviest = symmetric.diagonal()
    lightest = 0.2 * heaviest
    if np.linalg.eigvalsh(symmetric)[0] > 0:
        lightest = 1 / np.linalg.inv(symmetric).diagonal()
    for limiter, light, heavy in zip(limiters, lightest.tolist(), heaviest.tolist(), strict=True):
        limiter.know_inertia(light, heavy, lag)
