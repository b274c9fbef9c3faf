"""The way of a described arm from `approach` to `run`, and what it asks the learner."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.bounds import workspace
from radp_ros.control.arm.exchange import ArmExchange
from radp_ros.control.arm.excitation.exploration import Contact, Exploration
from radp_ros.control.arm.excitation.sway import sway
from radp_ros.control.arm.job import JobLearning
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.control.arm.plan import MOST_MOTION, ExplorationPlan
from radp_ros.control.arm.safety.fault_detection import gravity_fault
from radp_ros.control.arm.safety.yielding import Guide
from radp_ros.control.arm.weighing import weigh
from radp_ros.control.messages import Fault, Phase, Reply, Status
from radp_ros.planning.goal import Goal, Refused
from radp_ros.policy.arm.notes import notes
from radp_ros.policy.exchange import Refusal
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint

_WORTH_A_ROUND = 5.0
"""s. With less of `explore.seconds` left, no further round begins."""
_TAKING_UP = 0.5
"""s at rest after which the command is the torque that holds the arm."""
_MEASURING = 3
"""Sways of 3 s over which a response is measured."""
_ON_THE_JOB = "following under the initial gains, and learning from the job"

# Each `yield` waits for the next tick, and may report a fault.
Steps = Iterator[Fault | None]


class ArmSupervisor:
    """It holds the arm until it is told to `run` or to `guide`.

    Attributes:
        target: Where the arm is to stand in `run`. None is where it stood at the start.
        weighing: Whether the payload is being weighed. `weighed` is the last result.
    """

    def __init__(self, loop: ArmLoop, exchange: ArmExchange) -> None:
        self._loop, self._known, self._exchange = loop, loop.known, exchange
        self._control = loop.known.settings.control
        self.phase: Phase = "hold"
        self.parked, self.weighing = True, False
        self.cause = self.refusal = ""
        self.target: Array | None = None
        self.weighed: Reply | None = None
        self._exploration: Exploration | None = None
        self._job: JobLearning | None = None
        self._answer: Policy | Refusal | None = None
        self._move: Goal | None = None
        self._round = 0
        self._steps: Steps = iter(())
        exchange.open = None
        loop.hold("The controller was started again.")

    def run(self, target: Array | None, learn: bool, plan: Callable[[], ExplorationPlan]) -> None:
        """Go to `run`, learning if told to or if there is no policy. `plan` is from the present."""
        self.phase, self.parked, self.target = "approach", False, target
        self._steps = self._way_to_run(learn, plan)

    def guide(self) -> None:
        self.cause, self._steps = "coming to rest, to be guided by hand", self._guiding()

    def weigh(self) -> None:
        self.weighing, self.weighed, self._steps = True, None, self._weighing()

    def status(self) -> Status:
        done, known = self._exploration, self._known
        seconds, coverage = (done.seconds, done.coverage) if done else (0.0, 0.0)
        progress = self._round, seconds, coverage
        warnings = () if known.policy is None else tuple(notes(known.policy))
        return Status(self.phase, self.cause, self.refusal, known.lag, *progress, warnings=warnings)

    def review(self, rate: float) -> Fault | None:
        """Move on to the next phase if it is time."""
        if self._loop.collision is not None and self.phase in ("settle", "run"):
            self._collided(*self._loop.collision)
        if self._move is not None and self._move.done:
            if self._move.state == "refused":
                self.refusal = f"The move to the target was refused: {self._move.message}"
            self._move = None
        if self._loop.on_trial:
            return None
        if self._job is not None and (met := self._job.review()):
            self._collided(*met)
        try:
            return next(self._steps, None)
        except Contact as contact:
            self.give_up(str(contact))
            self._loop.give_way(self.cause)
            self._steps = self._back_off(contact.retreat)
            return None

    def give_up(self, cause: str) -> None:
        """Go to `hold`, where the arm comes to rest."""
        self._steps = iter(())
        self._park(cause)

    def move_to(self, target: Array) -> Goal:
        self.target, self.refusal = target, ""
        self._move = self._loop.follower.move_to(target)
        return self._move

    def retune(self, joints: tuple[Joint, ...]) -> None:
        self._exchange.ask_again(joints)

    def on_policy(self, policy: Policy) -> Reply:
        self.refusal, self._answer = "", policy
        self._loop.use_policy(policy.arm)
        if self.phase == "run":
            self.cause = ""
        return Reply(True, "The policy is accepted.")

    def on_refusal(self, refusal: Refusal) -> None:
        exchange, self._answer = self._exchange, refusal
        asked, exchange.open, reason = exchange.open, None, f"{refusal.check}: {refusal.message}"
        assert asked is not None and asked.arm is not None
        if asked.arm.purpose in ("explored", "measure"):
            self.refusal, exchange.refused = reason, asked
        elif self._known.policy is None:
            self.cause = f"{_ON_THE_JOB} (no policy yet, {reason})"

    def _park(self, cause: str) -> None:
        if self.weighing:
            self.weighing, self.weighed = False, Reply(False, f"Not weighed: {cause}.")
        self.phase, self.cause, self.parked = "hold", cause, True
        self._job = self._exchange.open = None
        self._loop.hold(f"The controller left `run`: {cause}.")

    def _collided(self, j: int, torque: float) -> None:
        joint, most = self._known.joints[j], self._known.settings.arm.payload_max
        load = f"a load beyond payload.max = {most:g} kg"
        if self._loop.estimator.freezes[j].still_for > 2 * self._loop.estimator.period:
            load += ", unless its encoder has frozen"
        cause = (
            f"collision: {joint.name} met {abs(torque):.3g} {joint.effort_unit} at "
            f"{self._loop.position[j]:.3f} {joint.unit}, from a contact or {load}. Clear that, "
            "and call radp/start"
        )
        self._loop.give_way(f"The arm stopped for a {cause}.")
        self.give_up(cause)

    def _way_to_run(self, learn: bool, plan: Callable[[], ExplorationPlan]) -> Steps:
        loop, known, exchange = self._loop, self._known, self._exchange
        yield from self._take_up()
        began_at = np.clip(loop.follower.destination, *workspace(known.joints))
        if not learn and exchange.known is not None and known.must_measure(exchange.known):
            yield from self._measure(began_at)
        elif not learn and exchange.known is not None:
            loop.use_policy(exchange.known.arm)
            if exchange.is_stale(known.joints):
                exchange.ask_again(known.joints)
        elif not learn and exchange.only_cost_changed(known.joints):
            exchange.ask_again(known.joints)
            yield from self._solve()
        else:
            loop.use_policy(None)
            if learn or not exchange.from_job:
                exchange.new_run()
            exchange.from_job = known.settings.arm.from_job
            if not exchange.from_job:
                yield from self._explore(plan, began_at)
        if known.policy is None and not exchange.from_job:
            self._park(self.cause if self.parked else f"no policy was accepted ({self.refusal})")
            return
        yield from self._settle(began_at)
        self.phase, self.cause = "run", _ON_THE_JOB * (known.policy is None)
        self._job = JobLearning(loop, exchange)

    def _explore(self, planned: Callable[[], ExplorationPlan], centre: Array) -> Steps:
        loop, control, plan = self._loop, self._control, planned()
        self._exploration = exploration = Exploration(loop)
        total = control.explore_seconds or math.inf
        while True:
            self.cause = "planning the exploration"
            while not plan.done:
                plan.work()
                yield None
            if plan.path is None:
                self._park(f"the arm cannot explore. {plan.refusal.rstrip('.')}")
                return
            if not self._round:
                self.cause = "measuring each joint's inertia and friction"
                yield from exploration.probe(plan)
            self.phase, self.cause, self._round = "explore", "", self._round + 1
            spent = exploration.probed + exploration.seconds
            most = min(total - spent, MOST_MOTION - exploration.probed)
            yield from exploration.play(plan.path, most, quiet=plan.quiet)
            left = total - exploration.probed - exploration.seconds
            last = left < _WORTH_A_ROUND or self._round >= control.explore_rounds
            self._exchange.ask_arm(self._known, centre, loop.estimator.stamp_ns, "explored", last)
            yield from self._solve()
            if last or not (isinstance(self._answer, Refusal) and self._answer.retry):
                return
            plan.go_on(loop.follower.destination, left)

    def _measure(self, centre: Array) -> Steps:
        """Sway under the initial gains and the broadband signal, and have the margins checked."""
        loop, waiver = self._loop, "If the arm is rigid, you may set measure_response to false"
        try:
            path = yield from sway(loop, _MEASURING)
        except Refused as refusal:
            self._park(f"there is no room to measure the policy's margins. {refusal} {waiver}")
            return
        self._exchange.new_run()
        self.phase, self.cause = "explore", "measuring the frequencies that the log did not excite"
        yield from Exploration(loop).play(path, math.inf, refit=False)
        self._exchange.ask_arm(self._known, centre, loop.estimator.stamp_ns, "measure")
        yield from self._solve(f", to check the margins. {waiver}")

    def _solve(self, why: str = "") -> Steps:
        self.phase, self.cause, self._answer = "solve", f"waiting for the learner{why}", None
        while self._answer is None:
            yield None
        if isinstance(self._answer, Refusal) and self._answer.check == "gravity":
            yield Fault(self._answer.message.rstrip("."))

    def _settle(self, began_at: Array) -> Steps:
        """Go to the target. Where the way is not clear, the arm stays and `refusal` says so."""
        follower, target = self._loop.follower, self.target
        self.phase, self.cause = "settle", "moving to the target"
        inside = np.clip(began_at, follower.envelope.lower, follower.envelope.upper)
        while True:
            wanted = inside if target is None else target
            if np.abs(wanted - follower.destination).max() > 1e-9:
                self._move = follower.move_to(wanted)
                yield from self._rest()
            if self.target is target:
                return
            target = self.target

    def _guiding(self) -> Steps:
        loop = self._loop
        yield from self._take_up()
        loop.guide = Guide(self._known, loop.position)
        self.cause = "guided by hand. Call radp/stop to hold the arm"

    def _weighing(self) -> Steps:
        self.weighed = yield from weigh(self._loop)
        self.weighing = False

    def _back_off(self, position: Array) -> Steps:
        yield from self._rest()
        self._loop.ease_to(position)

    def _take_up(self) -> Steps:
        """Come to rest and, the first time, see who carries the arm's weight."""
        yield from self._rest()
        if self._known.weight_checked:
            return
        until = self._loop.estimator.time + _TAKING_UP
        while self._loop.estimator.time < until:
            yield None
        yield gravity_fault(self._loop)
        self._known.weight_checked = True

    def _rest(self) -> Steps:
        while not self._loop.resting:
            yield None
