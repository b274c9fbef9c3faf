"""The loop while it is closed: one law at a time, blended into the next, inside the limits."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from operator import mul

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.estimation.states import State, Timing
from radp_ros.control.excitation.exploration import Exploration
from radp_ros.control.excitation.survey import Survey
from radp_ros.control.laws.initial_law import InitialLaw
from radp_ros.control.messages import Fault, Reaction
from radp_ros.control.operating_points import linear_model
from radp_ros.control.protocols import Law, Reference, Source
from radp_ros.control.safety.fault_detection import FaultDetector, damper_rings
from radp_ros.control.safety.limits import Limiter, know_inertia
from radp_ros.control.safety.response import ResponseCheck
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings import Joint

_STEADY = 0.03
"""The torque counts as holding while the speed changes by about this share of the region's in a
window. A slow move is steady too, since it may end far from the last pose that was held."""
_MEAN_LOAD = 0.4  # s
_COASTING = 0.1  # The share of the region's speed above which a joint is not at rest.


class FeedbackLoop:
    """It begins by catching the load where the joints are, from the torque `guess`.

    After a gap in the states, `former` is the loop from before it.

    Attributes:
        law, initial, exploration: The law in force; u₀; and what is added to u₀.
        steady: The last torque that just carried the load.
        load_at: The torque that holds the joints at a position, once a model of it is fitted.
        muted: The joints, by index, that get a fixed torque in place of feedback.
        hop: After `review`, the seconds since the last window if there is a new one; else 0.
    """

    def __init__(
        self,
        joints: Sequence[Joint],
        state: State,
        period: float,
        guess: Sequence[float],
        last: list[float] | None,
        former: "FeedbackLoop | None" = None,
    ) -> None:
        self._joints = joints
        self.estimator = StateEstimator(joints, state, period)
        signs = former.response.signs if former else [1] * len(joints)
        loads = [sign * torque for sign, torque in zip(signs, guess, strict=True)]
        self.limiters: list[Limiter] = [
            Limiter(joint, period, load) for joint, load in zip(joints, loads, strict=True)
        ]
        self.initial: InitialLaw = InitialLaw(self.limiters, self.estimator, loads, catch=True)
        self.law: Law = self.initial
        self._source: Source = self.initial.step
        self.exploration: Exploration | Survey | None = None
        self.reference: Reference | None = None
        self.response: ResponseCheck = ResponseCheck(
            joints, self.estimator, self._on_reversal, former.response if former else None
        )
        self._former = (former.limiters, former.initial.holding) if former else None
        self.load_at: Callable[[Array], Array] | None = former.load_at if former else None
        self._vetted = False
        self.steady, self.last = list(guess), last
        self.hop = 0.0
        self.muted: dict[int, float] = {}
        self._frozen_at: dict[int, float] = {}
        self.detector = FaultDetector(joints, self.estimator)
        self._offsets: list[float] | None = None
        self._switched = False
        self._blend_time = 0.4 / max(map(scales.frequency, joints))
        self._release: tuple[float, float, Sequence[float]] | None = None
        self._reviewed = self._blend_until = 0.0

    @property
    def released(self) -> bool:
        return self._release is not None and self.last == list(self._release[2])

    def torque(self, state: State, timing: Timing) -> list[float]:
        """Return the command for a state. It is not finite if the law's is not."""
        estimator = self.estimator
        seconds = estimator.take(state, timing)
        step = min(seconds, 0.05 + estimator.period)
        reference = self.reference = self._source(step)
        torque = self.law.torque(reference, step)
        if self.exploration is not None:
            extra = self.exploration.torque(self.initial.paths, step)
            torque = [u + e for u, e in zip(torque, extra, strict=True)]
        if not math.isfinite(sum(torque)):
            return torque
        if self._switched or self._offsets is not None:
            self._blend(torque, step)
        self.response.apply(torque, self.steady, step)
        signs = self.response.signs
        for j, limiter in enumerate(self.limiters):
            position, speed = estimator.position[j], estimator.calm_velocity[j]
            wanted = limiter.confine(torque[j], position, speed, estimator.effort[j])
            if self._vetted and (cut := wanted - torque[j]):
                errors = (position - reference.position[j], speed - reference.velocity[j])
                wanted = torque[j] + cut * limiter.share_off_plan(cut, *errors)
            wanted *= signs[j]
            if self._release is not None:
                began, duration, goal = self._release
                share = (estimator.time - began) / duration
                wanted = goal[j] if share >= 1 else wanted + share * (goal[j] - wanted)
            last = None if self.last is None else self.last[j]
            torque[j] = limiter.slew(wanted, last, min(step, 2 * estimator.period))
        for j, safe in self.muted.items():
            torque[j] = safe
        self.last = torque
        estimator.note(list(map(mul, signs, torque)), reference.position)
        return torque

    def review(self) -> Fault | None:
        """Do the slow work on the states since the last call."""
        estimator = self.estimator
        seconds, self._reviewed = estimator.time - self._reviewed, estimator.time
        self.hop = estimator.digest()
        if not seconds:
            return None
        if self._former is not None and estimator.time > estimator.period:
            self._resume(*self._former)
        if self.hop:
            self._observe()
        for j in [j for j, angle in self._frozen_at.items() if estimator.position[j] != angle]:
            del self._frozen_at[j]
            self.initial.holding[j] = self.response.signs[j] * self.muted.pop(j)
            self.hold()
        initial, exploration, fault = self.initial, self.exploration, None
        initial.adapting = exploration is None
        self.law.review()
        if initial.jumped and not initial.catching:
            self.steady = list(map(mul, self.response.signs, initial.holding))
        if initial.jumped:  # So has the error, which is no swing of the joint.
            self._switched, initial.jumped = True, False
            self.detector.reset()
        watched = self._release is None and not self.muted
        if watched and self.reference is not None:
            jostled = exploration is not None and len(self._joints) > 1
            fault = self.response.review(self.reference.position, self.steady, jostled)
        if exploration is not None and not self.response.in_doubt:
            fault = fault or exploration.review(self, seconds)
        if watched and fault is None:
            law = initial if self.law is initial else None
            driven = exploration is not None or self.response.in_doubt
            fault = self.detector.review(law, self.limiters, driven, seconds)
            if fault is not None and -1 in self.response.signs:  # The trial must run its course.
                if fault.reaction is Reaction.SOFTEN:
                    self.react(fault, ())
                fault = None
        for limiter, ringing in zip(self.limiters, estimator.ringing, strict=True):
            if limiter.cut and ringing.fast:
                limiter.calm(seconds)
            limiter.cut = 0.0
        return fault

    def engage(
        self, law: Law, source: Source, velocity_filter: float | None = None, vetted: bool = False
    ) -> None:
        """Go over to this law, with no jump in the torque.

        A `vetted` reference is known to keep the limits, which then act only on a joint that is
        ahead of it.
        """
        self._vetted = vetted
        self.law, self._source, self.exploration, self._switched = law, source, None, True
        self.estimator.law_filter = velocity_filter
        self.detector.reset()
        for limiter in self.limiters:
            limiter.pen(-math.inf, math.inf)

    def hold(self) -> None:
        """Go over to u₀, which brings the joints to rest about where they are."""
        if self.law is not self.initial or not self.initial.catching:
            loads = self.initial.holding
            moved_on = self.law is not self.initial or self.exploration is not None
            if moved_on and all(limiter.measured for limiter in self.limiters):
                loads = [limiter.command_for(limiter.load) for limiter in self.limiters]
            self.restart(loads)

    def restart(self, holding: Sequence[float]) -> None:
        """Hold under u₀, from this holding torque."""
        self.initial = InitialLaw(self.limiters, self.estimator, holding, catch=False)
        self.engage(self.initial, self.initial.step)

    def back_off(self, position: Sequence[float]) -> None:
        """Let go of an obstacle, and hold at this position."""
        self.restart(self.initial.holding)
        self.initial.retreat(position)
        self._carry(position)

    def react(self, fault: Fault, safe_effort: Sequence[float]) -> None:
        """Do what a fault asks for beyond holding."""
        if fault.reaction is Reaction.CONFINE:
            self.initial.confine()
        elif fault.reaction is Reaction.FALL_BACK:  # The last torque was part of an oscillation.
            self._switched, self._offsets = False, None
        elif fault.joint is not None:
            j = [joint.name for joint in self._joints].index(fault.joint)
            if fault.reaction is Reaction.SOFTEN:
                self._soften(j)
                return
            self.muted[j] = safe_effort[j]
            if fault.reaction is Reaction.OPEN_UNTIL_MOVED:
                self._frozen_at[j] = self.estimator.position[j]

    def distrust(self) -> None:
        """Forget the inertia, the load and the lag, which may have changed."""
        self.estimator.lag = self.load_at = None
        for limiter in self.limiters:
            limiter.forget()

    def explore(self, exploration: Exploration | Survey | None) -> None:
        for freeze in self.estimator.freezes:
            freeze.reset()
        self.engage(self.initial, self.initial.step)
        self.exploration = exploration

    def know(self, point: OperatingPoint) -> None:
        """Size the room to brake by what a policy's data showed."""
        metrics = point.metrics
        self.estimator.lag = metrics.lag
        self.response.trust()
        self.load_at = partial(_linear_load, point)
        know_inertia(self.limiters, metrics.inertia, metrics.lag)
        if metrics.actuator_gain is not None and metrics.actuator_rate is not None:
            pairs = zip(metrics.actuator_gain.tolist(), metrics.actuator_rate.tolist(), strict=True)
            for limiter, (gain, rate) in zip(self.limiters, pairs, strict=True):
                if gain > 0 and rate > 0:
                    limiter.know_actuator(gain, rate)

    def release(self, goal: Sequence[float]) -> None:
        """Fade the feedback out, and the torque over to `goal`."""
        self.hold()
        slowest = max(2 * joint.max_effort / scales.effort_rate(joint) for joint in self._joints)
        self._release = (self.estimator.time, max(slowest, 1.0), goal)

    def retain(self) -> None:
        """Call off a release."""
        self._switched |= self._release is not None
        self._release = None

    def _resume(self, limiters: list[Limiter], holding: list[float]) -> None:
        """Catching a load assumes a start from rest. Joints that are coasting are only braked."""
        self._former, speeds = None, zip(self._joints, self.estimator.calm_velocity, strict=True)
        if any(abs(speed) > _COASTING * joint.region_velocity for joint, speed in speeds):
            self.limiters = limiters
            self.restart(holding)
            self._carry([path.goal for path in self.initial.paths])

    def _carry(self, position: Sequence[float]) -> None:
        """Go over at once to the load at this position, since the last one seen is no guide."""
        self._switched, self._offsets = False, None
        if self.load_at is not None:
            for j, load in enumerate(self.load_at(np.array(position)).tolist()):
                limiter = self.limiters[j]
                limiter.load = scales.clip(
                    load, -limiter.joint.max_effort, limiter.joint.max_effort
                )
                self.initial.holding[j] = limiter.command_for(limiter.load)

    def _on_reversal(self, j: int) -> None:
        if self.initial.catching:  # It is still the user's guess, which is for the right sign.
            self.steady[j] *= -1
        self.initial.reverse(j, self.response.signs[j] * self.steady[j])
        self.limiters[j].load, self._offsets = self.initial.holding[j], None
        self.limiters[j].forget()
        if self.last is not None and self._joints[j].max_effort_rate is None:
            self.last = [*self.last[:j], 0.0, *self.last[j + 1 :]]  # It drives the fall: drop it.

    def _soften(self, j: int) -> None:
        """Cut the gain that drives an oscillation. If that goes on, it is cut again."""
        limiter = self.limiters[j]
        gain = "kd" if damper_rings(limiter.joint, self.detector.hertz) else "kp"
        limiter.retarget(replace(limiter.joint, **{gain: getattr(limiter.joint, gain) / 3}))
        limiter.forget()
        # Over whole cycles, and so long that braking counts for little, the mean is the load.
        cycles = max(math.ceil(_MEAN_LOAD * self.detector.hertz), 2)
        _, _, commands = self.estimator.history.last(cycles / self.detector.hertz, commands=True)
        self.restart(commands.mean(axis=0).tolist())
        self._switched, self._offsets = False, None

    def _blend(self, torque: list[float], seconds: float) -> None:
        """Make up the difference between the old law and the new, and let that die away."""
        if self._switched and self.last is not None:
            before = map(mul, self.response.signs, self.last)
            self._offsets = [old - new for old, new in zip(before, torque, strict=True)]
            self._blend_until = self.estimator.time + 12 * self._blend_time
        self._switched = False
        if self._offsets is not None:
            for j, offset in enumerate(self._offsets):
                torque[j] += offset
                self._offsets[j] = offset * self._blend_time / (self._blend_time + seconds)
            if self.estimator.time > self._blend_until:
                self._offsets = None

    def _observe(self) -> None:
        window = self.estimator.window
        assert window is not None
        if self.exploration is not None and not self.response.in_doubt:
            self.exploration.observe(window, self.hop)
        still = self.exploration is None and self._release is None and not self.muted
        columns = (window.torque.tolist(), window.velocity.tolist(), window.acceleration.tolist())
        for limiter, torque, speed, acceleration in zip(self.limiters, *columns, strict=True):
            limiter.observe(torque, acceleration)
            slow = _STEADY * limiter.joint.region_velocity
            still &= (
                abs(speed) < 12 * slow and abs(acceleration) < 1.5 * slow / self.estimator.length
            )
        if still:
            self.steady = (window.command * self.response.signs).tolist()


def _linear_load(point: OperatingPoint, position: Array) -> Array:
    return linear_model(point).torque(position - point.target, 0 * position, 0 * position)
