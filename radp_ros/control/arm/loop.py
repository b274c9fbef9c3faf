"""The closed loop of a described arm: the reference, the law, and the limits on its command."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.arm.excitation.playback import Playback
from radp_ros.control.arm.excitation.probe import Probe
from radp_ros.control.arm.knowledge import Knowledge
from radp_ros.control.arm.load_estimator import LEAST_DROP, StartupLoadEstimator
from radp_ros.control.arm.plan import easing
from radp_ros.control.arm.safety.fault_detection import fault_of
from radp_ros.control.arm.safety.yielding import Guide, Yield
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.estimation.states import State, Timing
from radp_ros.control.excitation.broadband import Broadband
from radp_ros.control.messages import Fault, Reaction
from radp_ros.control.safety.response import ResponseCheck
from radp_ros.planning.follower import Follower, Tracking
from radp_ros.planning.trajectory import Reference, at_rest
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.observer import Collision
from radp_ros.settings import column

_RELEASE = 1.0
"""s over which a release fades the feedback out. Called off, it is back ten times as soon."""
_BRAKING = 0.3
"""s of pure damping after a gap or guiding. That is ten time constants of the derived gains."""
_YIELDING = 0.5
"""s for which the arm gives way to a collision."""
_PRESSING = 0.5
"""The most feedback while exploring, as a share of the effort limit. Only a contact needs more."""
_ON_TIME = 0.25
"""The share of a period by which a state may miss the time that it was prepared for."""
_YIELD = 0.5
"""How far each joint gives way, as a share of its region: by default 0.05 rad."""


class _Ahead(NamedTuple):
    """The feed-forward for the state at `time`, and the reference's velocity in it."""

    time: float
    torque: Array
    velocity: Array


class ArmLoop:
    """It starts by taking up the load where the arm is or, after a gap in `former`, by braking it.

    Attributes:
        position, velocity, reference: Of the last state.
        playback, guide: What takes the follower's place, if anything.
        probe, signal: The torques that are added, if any.
        muted: The joints, by index, that get a fixed torque in place of feedback.
        hop: After `review`, the seconds since the last window if there is a new one; else 0.
        collision: After `review`, what the observer says of the new states.
    """

    def __init__(
        self,
        known: Knowledge,
        state: State,
        period: float,
        last: list[float] | None,
        former: "ArmLoop | None",
    ) -> None:
        self.known, self._joints, self.last = known, known.joints, last
        self.estimator = StateEstimator(self._joints, state, period)
        self.position = np.array(state.position)
        self.velocity, self.reference = 0 * self.position, at_rest(self.position)
        self.follower = Follower(known.envelope(), known.settings.trajectory, self.position, 0.0)
        self.playback: Playback | None = None
        self.guide: Guide | None = None
        self.probe: Probe | None = None
        self.signal: Broadband | None = None
        self.collision: Collision | None = None
        self.muted: dict[int, float] = {}
        self._frozen_at: dict[int, float] = {}
        self.response: ResponseCheck = ResponseCheck(
            self._joints,
            self.estimator,
            self._on_reversal,
            former.response if former else None,
            known.tool_doubt(self.position).tolist(),
        )
        self.hop = self._reviewed = 0.0
        self._error = np.zeros(2 * len(self.position))
        self._effort = column(self._joints, "max_effort")
        self._region = column(self._joints, "region_position")
        self._limits = [(joint.max_effort, scales.effort_rate(joint)) for joint in self._joints]
        self._releasing, self._faded, self._goal = False, 0.0, 0 * self.position
        self._startup: StartupLoadEstimator | None = None
        self._yield: Yield | None = None
        self._ahead: _Ahead | None = None
        self._owed: tuple[Array, Array, Array, float] | None = None
        if former is not None:
            self._brake()
        elif known.policy is None:
            self._startup = StartupLoadEstimator(
                self._joints, self.estimator, known.initial, known.law
            )
        self._schedule()

    @property
    def steady(self) -> list[float]:
        """The command that holds the arm in its last known pose."""
        return (self.known.law.holding(self.position) * self.response.signs).tolist()

    @property
    def released(self) -> bool:
        return self._releasing and self._faded == 1 and self.last == self._goal.tolist()

    @property
    def resting(self) -> bool:
        """Whether the reference stands still, and is ready to be moved."""
        busy = self._startup or self._yield or self.guide or self.playback
        return not busy and self.follower.resting

    @property
    def on_trial(self) -> bool:
        """Whether a joint's torque is reversed, since it ran away."""
        return -1 in self.response.signs

    @property
    def tracking(self) -> Tracking | None:
        if self.last is None:
            return None
        return Tracking(self.reference, self.position, self.velocity, np.array(self.last))

    def torque(self, state: State, timing: Timing) -> list[float]:
        """Return the command for a state. It is not finite if the law's is not."""
        estimator = self.estimator
        elapsed = estimator.take(state, timing)
        seconds = min(elapsed, 2 * estimator.period)
        self.position, self.velocity = np.array(state.position), np.array(estimator.velocity)
        torque = self._wanted(elapsed, seconds)
        if not math.isfinite(sum(torque.tolist())):
            return torque.tolist()
        if doubted := self.response.in_doubt:
            tested = torque.tolist()
            self.response.apply(tested, self.steady, seconds)
            torque = np.multiply(tested, self.response.signs)
        if self._releasing or self._faded:
            torque = self._fade(torque, seconds)
        command: list[float] = torque.tolist()
        for j, (most, rate) in enumerate(self._limits):
            wanted, step = command[j], rate * seconds
            if self.last is not None:
                wanted = scales.clip(wanted, self.last[j] - step, self.last[j] + step)
            command[j] = scales.clip(wanted, -most, most)
        for j, safe in self.muted.items():
            command[j] = safe
        self.last = command
        noted = np.multiply(command, self.response.signs).tolist() if doubted else command
        # A reference that gives way goes with the arm, and would hide its ringing.
        aim = self.reference if self._yield is None else self.follower.reference
        estimator.note(noted, aim.position.tolist())
        return command

    def prepare(self) -> None:
        """Do what the next command needs and no state changes. Otherwise `torque` does it."""
        self._integrate()
        if not (self._ahead or self.guide or self._yield or self.playback):
            period = self.estimator.period
            self._ahead = self._feed_forward(self.follower.ahead(period + self._lead), period)

    def review(self) -> Fault | None:
        """Do the slow work on the states since the last call."""
        self._integrate()
        estimator, since = self.estimator, self._reviewed
        self.hop, self._reviewed = estimator.digest(), estimator.time
        if estimator.time == since:
            return None
        if self._startup is not None and self._startup.review():
            self._startup = None
        if self._yield is not None and self._yield.left <= 0:
            self.follower.reset(self._yield.anchor, "The arm gave way.")
            self._yield = None
        self._observe(since)
        self.follower.review(self.position, self._smooth_velocity())
        self._schedule()
        if self.guide is not None:
            self.guide.review(self.position)
        for j in [j for j, angle in self._frozen_at.items() if self.position[j] != angle]:
            del self._frozen_at[j], self.muted[j]
            self._brake()
        if self._releasing or self.muted:
            return None
        # Under a policy, the observer stops an arm that does not answer its motors.
        if self.response.in_doubt or not (self.known.policy or self._is_moved_on_purpose()):
            aim = self.follower.reference if self.playback is None else self.reference
            carried = not (self._startup or self._yield or self.guide or self.on_trial)
            verdict = self.response.review(aim.position.tolist(), carried=carried)
            if verdict or self.on_trial:
                return verdict
        return fault_of(self)

    def hold(self, reason: str) -> None:
        """Abort any goal, and come to rest along the path."""
        if self.guide is not None:
            self._brake()
        if self.playback is not None:
            self.playback.stop()
        self.guide = self.probe = self.signal = None
        self.follower.stop(reason)

    def give_way(self, reason: str, distance: float = _YIELD) -> None:
        """Abort any goal, stop pressing on, and yield a little."""
        self.guide = self.probe = self.signal = self.playback = None
        self._yield = Yield(self._joints, self.position, distance * self._region, _YIELDING)
        self.follower.reset(self.position, reason)

    def ease_to(self, position: Array) -> None:
        """Go on to a pose close by, which is known to be clear."""
        if (position != self.follower.destination).any():
            self.follower.play(easing(self.follower.destination, position, self._region))

    def add_signal(self) -> None:
        """Begin the broadband signal, as small as the present gains call for."""
        kp, kd = self.known.law.free_gains().tolist()
        joints = [replace(j, kp=p, kd=d) for j, p, d in zip(self._joints, kp, kd, strict=True)]
        seed = self.known.settings.control.seed + round(self.estimator.time / self.estimator.period)
        self.signal = Broadband(joints, self.estimator.period, seed)

    @contextmanager
    def bumpless(self) -> Iterator[None]:
        """Let the law's model or gains be changed, with no jump in the command."""
        law, reference = self.known.law, self.reference
        forward, feedback = law.feed_forward(reference), law.gain @ self._error
        yield
        self._schedule()
        # The trim made up for the old model's error, so it gives up what the new one knows.
        law.trim += forward - law.feed_forward(reference)
        law.carry_over(law.gain @ self._error - feedback)

    def use_policy(self, policy: ArmLaw | None) -> None:
        """Go over to this policy. With None, the initial gains take over on the present model."""
        if policy is not self.known.policy:
            with self.bumpless():
                self.known.set_policy(policy)
            self.follower.envelope = self.known.envelope()
            for ringing in self.estimator.ringing:  # Its turns were those of the other law.
                ringing.reset()

    def react(self, fault: Fault, safe_effort: Sequence[float]) -> None:
        """Do what a fault asks for beyond holding."""
        if fault.joint and fault.reaction in (Reaction.OPEN, Reaction.OPEN_UNTIL_MOVED):
            j = [joint.name for joint in self._joints].index(fault.joint)
            self.muted[j] = safe_effort[j]
            if fault.reaction is Reaction.OPEN_UNTIL_MOVED:
                self._frozen_at[j] = self.position[j]
                self.give_way(fault.cause, distance=0.0)

    def distrust(self) -> None:
        self.use_policy(None)

    def release(self, goal: Sequence[float]) -> None:
        """Fade the feedback out, and the torque over to `goal`."""
        self._releasing, self._goal = True, np.array(goal)

    def retain(self) -> None:
        """Call off a release. The arm may have sunk, so it is held where it now is."""
        if self._releasing:
            self._releasing, self.playback = False, None
            self.follower.reset(self.position, "The arm was released.")

    def _is_moved_on_purpose(self) -> bool:
        """A hand can look like a runaway. So can the probe, which acts through other joints too."""
        speed = np.abs(self.estimator.calm_velocity - self.reference.velocity)
        mover = self.guide or self.probe
        return mover is not None and not mover.too_fast(speed).any()

    def _on_reversal(self, j: int) -> None:
        """What the trim took from the runaway is wrong, and the inertia from it too large."""
        self.known.law.trim[j] = 0.0
        self.known.initial.rotors *= LEAST_DROP

    def _brake(self) -> None:
        self._yield = Yield(self._joints, self.position, np.inf * self._region, _BRAKING)

    def _wanted(self, elapsed: float, seconds: float) -> Array:
        law, follower, estimator = self.known.law, self.follower, self.estimator
        position, velocity, ahead, self._ahead = self.position, self.velocity, self._ahead, None
        self._integrate()
        reference = follower.sample(estimator.time)
        if self.guide is not None:
            self.reference = at_rest(position)
            return self.guide.torque(position, velocity, seconds)
        if self._yield is not None:
            self._error = self._yield.feedback_error(position, velocity, seconds)
            self.reference = at_rest(self._yield.anchor)
            return law.torque(self._error, law.feed_forward(at_rest(position)), seconds)
        if (playback := self.playback) is None:
            if ahead is None or abs(ahead.time - estimator.time) > _ON_TIME * estimator.period:
                ahead = self._feed_forward(follower.ahead(self._lead))
        else:
            reference = playback.advance(elapsed)
            ahead = self._feed_forward(playback.ahead(self._lead))
            if playback.done:
                self.playback = None
                follower.reset(reference.position, "The arm was exploring.")
        # The measured velocity is late by half a period and its filter, so the reference's is too.
        speed = velocity - reference.velocity + self._late * reference.acceleration
        self.reference = reference
        self._error = np.concatenate([position - reference.position, speed])
        if playback is not None:
            self._error /= max((np.abs(law.gain @ self._error) / self._effort).max() / _PRESSING, 1)
        torque = law.torque(self._error, ahead.torque, seconds)
        if not self._faded:
            self._owed = self._error, torque, ahead.velocity, seconds
        if self.probe is not None and not self.on_trial:
            torque = torque + self.probe.torque(position - reference.position, speed, seconds)
        return torque if self.signal is None else torque + self.signal.step()

    def _feed_forward(self, reference: Reference, wait: float = 0.0) -> _Ahead:
        torque = self.known.law.feed_forward(reference)
        return _Ahead(self.estimator.time + wait, torque, reference.velocity)

    def _integrate(self) -> None:
        if self._owed is not None:
            self.known.law.integrate(*self._owed)
            self._owed = None

    def _fade(self, torque: Array, seconds: float) -> Array:
        goal, change = self._goal, seconds / _RELEASE * (1 if self._releasing else -10)
        self._faded = min(max(self._faded + change, 0.0), 1.0)
        return goal if self._faded == 1 else torque + self._faded * (goal - torque)

    def _observe(self, since: float) -> None:
        known, observer, self.collision = self.known, self.known.observer, None
        if observer is None:
            return
        time, position, command = self.estimator.history.last(self.estimator.time - since, True)
        new = slice(int(time.searchsorted(since, "right")), None)
        observer.adapting = self.guide is None
        self.collision = observer.update(time[new], position[new], command[new])
        if known.settings.arm.payload_max:
            known.law.dynamics.set_payload(observer.payload)

    def _schedule(self) -> None:
        known, estimator, self._ahead = self.known, self.estimator, None
        known.schedule(self.reference.position, np.array(estimator.steps))
        estimator.law_filter, estimator.lag = known.velocity_filter, known.lag
        self._late = estimator.period / 2 + known.velocity_filter
        self._lead = estimator.period / 2 + (estimator.period if known.lag is None else known.lag)

    def _smooth_velocity(self) -> Array:
        """Return the window's velocity, carried on to the present."""
        if (window := self.estimator.window) is None:
            return self.velocity
        return window.velocity + self.estimator.length / 2 * self.reference.acceleration
