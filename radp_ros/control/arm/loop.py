"""The closed loop of a described arm: the reference, the law, and the limits on its command."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.arm.knowledge import Knowledge
from radp_ros.control.arm.load_estimator import StartupLoadEstimator
from radp_ros.control.arm.shake import Shake
from radp_ros.control.arm.yielding import Guide, Yield
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.estimation.states import State, Timing
from radp_ros.control.messages import Fault, Reaction
from radp_ros.control.safety.limits import SLACK, outside
from radp_ros.planning.follower import Follower, Tracking
from radp_ros.planning.trajectory import at_rest
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.settings import column

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics

_RELEASE = 1.0
"""s over which a release fades the feedback out. Called off, it is back ten times as soon."""
_BRAKING = 0.3
"""s of pure damping after a gap. That is ten time constants of the derived gains."""
_YIELDING = 0.5
"""s for which the arm gives way to a collision."""
_MOST_SOFTENINGS = 3
"""How often derived gains are lowered against an oscillation before that is a fault."""


class ArmLoop:
    """It starts by catching the arm where it is or, if `moving`, by braking it.

    Attributes:
        position, velocity: The last state.
        error: The last error of position and velocity from the reference.
        shake, guide: The tone that is added, and the guiding that replaces feedback; else None.
        muted: The joints, by index, that get a fixed torque in place of feedback.
        hop: After `review`, the seconds since the last window if there is a new one; else 0.
    """

    def __init__(
        self, known: Knowledge, state: State, period: float, last: list[float] | None, moving: bool
    ) -> None:
        self.known, self._joints, self.last = known, known.joints, last
        self.estimator = StateEstimator(self._joints, state, period)
        self.position = np.array(state.position)
        self.velocity, self.error = 0 * self.position, np.zeros(2 * len(self.position))
        self.follower = Follower(known.envelope(), known.settings.trajectory, self.position, 0.0)
        self.shake: Shake | None = None
        self.guide: Guide | None = None
        self.muted: dict[int, float] = {}
        self.hop = self._reviewed = 0.0
        self._effort = column(self._joints, "max_effort")
        self._rate = np.array([scales.effort_rate(joint) for joint in self._joints])
        self._releasing, self._faded, self._goal = False, 0.0, 0 * self.position
        self._startup: StartupLoadEstimator | None = None
        self._yield: Yield | None = None
        if moving:
            self._yield = Yield(self._joints, self.position, np.inf * self._effort, _BRAKING)
        elif known.policy is None:
            self._startup = StartupLoadEstimator(
                self._joints, self.estimator, known.initial, known.law
            )
        self._schedule()

    @property
    def steady(self) -> list[float]:
        """The command that holds the arm in its last known pose."""
        return self.known.law.holding(self.position).tolist()

    @property
    def released(self) -> bool:
        return self._releasing and self._faded == 1 and self.last == self._goal.tolist()

    @property
    def resting(self) -> bool:
        """Whether the reference stands still, and is ready to be moved."""
        return not (self._startup or self._yield or self.guide) and self.follower.resting

    @property
    def tracking(self) -> Tracking | None:
        if self.last is None:
            return None
        return Tracking(self.follower.reference, self.position, self.velocity, np.array(self.last))

    def torque(self, state: State, timing: Timing) -> list[float]:
        """Return the command for a state. It is not finite if the law's is not."""
        estimator = self.estimator
        seconds = min(estimator.take(state, timing), 2 * estimator.period)
        self.position, self.velocity = np.array(state.position), np.array(estimator.velocity)
        torque = self._wanted(seconds)
        if not np.isfinite(torque.sum()):
            return torque.tolist()
        if self._releasing or self._faded:
            torque = self._fade(torque, seconds)
        if self.last is not None:
            step = self._rate * seconds
            torque = np.minimum(np.maximum(torque, self.last - step), self.last + step)
        command = np.minimum(np.maximum(torque, -self._effort), self._effort).tolist()
        for j, safe in self.muted.items():
            command[j] = safe
        self.last = command
        estimator.note(command, self.follower.reference.position.tolist())
        return command

    def review(self) -> Fault | None:
        """Do the slow work on the states since the last call."""
        estimator = self.estimator
        seconds, self._reviewed = estimator.time - self._reviewed, estimator.time
        self.hop = estimator.digest()
        if not seconds:
            return None
        if self._startup is not None and self._startup.review():
            self._startup = None
        if self._yield is not None and self._yield.left <= 0:
            self.follower.reset(self._yield.anchor, "The arm gave way.")
            self._yield = None
        calm = self.velocity if estimator.window is None else self._smooth_velocity()
        self.follower.review(self.position, calm)
        self._schedule()
        return None if self._releasing or self.muted else self._fault()

    def hold(self, reason: str) -> None:
        """Abort any goal, and come to rest along the path."""
        if self.guide is not None:
            self.guide, self._yield = None, Yield(self._joints, self.position, self._region, 0.2)
        self.shake = None
        self.follower.stop(reason)

    def give_way(self, reason: str) -> None:
        """Abort any goal, stop pressing on, and yield by up to the region."""
        self.shake = self.guide = None
        self._yield = Yield(self._joints, self.position, self._region, _YIELDING)
        self.follower.reset(self.position, reason)

    def use_model(self, dynamics: "ArmDynamics") -> None:
        """Feed forward from this model, with no jump in the command."""
        law, reference = self.known.law, self.follower.reference
        before = law.feed_forward(reference) - law.gain @ self.error
        law.dynamics = dynamics
        self._schedule()
        law.trim += before - law.feed_forward(reference) + law.gain @ self.error

    def use_policy(self, policy: ArmLaw | None) -> None:
        """Go over to this policy. With None, the initial gains take over on the present model."""
        known = self.known
        if policy is not known.policy:
            known.set_policy(policy)
            self.use_model(
                known.law.dynamics if policy is None else known.dynamics_of(policy.model)
            )
            self.follower.envelope = known.envelope()

    def react(self, fault: Fault, safe_effort: Sequence[float]) -> None:
        """Do what a fault asks for beyond holding."""
        if fault.joint is not None and fault.reaction is Reaction.OPEN:
            j = [joint.name for joint in self._joints].index(fault.joint)
            self.muted[j] = safe_effort[j]

    def distrust(self) -> None:
        self.use_policy(None)

    def release(self, goal: Sequence[float]) -> None:
        """Fade the feedback out, and the torque over to `goal`."""
        self._releasing, self._goal = True, np.array(goal)

    def retain(self) -> None:
        """Call off a release. The arm may have sunk, so it is held where it now is."""
        if self._releasing:
            self._releasing = False
            self.follower.reset(self.position, "The arm was released.")

    @property
    def _region(self) -> Array:
        return column(self._joints, "region_position")

    def _wanted(self, seconds: float) -> Array:
        known, follower, position, velocity = (
            self.known,
            self.follower,
            self.position,
            self.velocity,
        )
        reference, law = follower.sample(self.estimator.time), known.law
        if self.guide is not None:
            follower.reset(position, "The arm is guided by hand.")
            return law.holding(position) + self.guide.feedback(law.gain, position, velocity)
        if self._yield is not None:
            self.error = self._yield.feedback_error(position, velocity, seconds)
            follower.reset(self._yield.anchor, "The arm gave way.")
            return law.torque(self.error, at_rest(position), 0.0)
        # The measured velocity is late by half a period and its filter, so the reference's is too.
        speed = reference.velocity - self._late * reference.acceleration
        self.error = np.concatenate([position - reference.position, velocity - speed])
        integrated = 0.0 if self._faded else seconds
        torque = law.torque(self.error, follower.ahead(self._lead), integrated)
        if self.shake is not None:
            torque += self.shake.torque(velocity - speed, seconds)
        return torque

    def _fade(self, torque: Array, seconds: float) -> Array:
        goal, change = self._goal, seconds / _RELEASE * (1 if self._releasing else -10)
        self._faded = min(max(self._faded + change, 0.0), 1.0)
        return goal if self._faded == 1 else torque + self._faded * (goal - torque)

    def _schedule(self) -> None:
        known, estimator = self.known, self.estimator
        known.schedule(self.follower.reference.position, np.array(estimator.steps))
        estimator.law_filter, estimator.lag = known.velocity_filter, known.lag
        self._late = estimator.period / 2 + known.velocity_filter
        self._lead = estimator.period / 2 + (estimator.period if known.lag is None else known.lag)

    def _smooth_velocity(self) -> Array:
        """Return the window's velocity, carried on to the present."""
        window = self.estimator.window
        assert window is not None
        return window.velocity + self.estimator.length / 2 * self.follower.reference.acceleration

    def _fault(self) -> Fault | None:
        for j, ringing in enumerate(self.estimator.ringing):
            if hertz := ringing.frequency(False):
                for each in self.estimator.ringing:
                    each.reset()
                return self._oscillates(j, hertz)
        if cause := outside(self._joints, self.position.tolist(), 2 * SLACK):
            return Fault(f"{cause}. It was pushed, or is too weak for its load")
        return None

    def _oscillates(self, j: int, hertz: float) -> Fault | None:
        """Lower the gains, which ends it."""
        joint, known = self._joints[j], self.known
        symptom = f"{joint.name} oscillates at {hertz:.2g} Hz"
        if known.policy is not None:
            cause = f"{symptom}, so its lag or its inertia has changed. Call radp/relearn"
            return Fault(cause, Reaction.FALL_BACK)
        kp, kd = known.law.gain[j, [j, j + len(self._joints)]]
        by_damping = bool(kd * 2 * np.pi * hertz > kp)
        known.initial.soften(j, by_damping)
        self.use_model(known.law.dynamics)
        if not known.initial.derived[j]:
            advice = "Lower {0}.kd and {0}.kp" if by_damping else "Lower {0}.kp, or raise {0}.kd"
            return Fault(f"{symptom} under its gains. {advice.format(f'{joint.name}.initial')}")
        if known.initial.softened(j) > _MOST_SOFTENINGS:
            return Fault(
                f"{symptom} even under far lower gains than its URDF calls for. Check its masses "
                f"and its `scale`, or set {joint.name}.initial"
            )
        return None
