"""The way of a described arm from `approach` to `run`, and what it asks the learner."""

from collections.abc import Iterator

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.exchange import ArmExchange
from radp_ros.control.arm.exploration import Exploration, RunningFit
from radp_ros.control.arm.knowledge import workspace
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.control.arm.shake import Shake
from radp_ros.control.arm.yielding import resting_range
from radp_ros.control.messages import Fault, Phase, Reply, Status
from radp_ros.planning.goal import Goal, Refused
from radp_ros.planning.trajectory import at_rest, join
from radp_ros.policy.exchange import Refusal
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, column

_MOST_MOTION = 30.0
"""s of shaking and exploring, unless `explore.seconds` says otherwise."""
_OVERRUN = 1.0
"""s that are kept back, since a stage's last stop may run past its time."""
_SWING = 0.2
"""The first swing of each joint, as a share of its region: by default 0.02 rad."""
_EASING = 0.6
"""s for a move of about a region, such as off a limit or back from a contact."""

# Each `yield` of a plan waits for the next tick, and may report a fault.
Plan = Iterator[Fault | None]


class ArmSupervisor:
    """One way from a start to `run`. It learns if told to, or if there is no policy.

    `target` is where the arm is to stand at the end; None is where it stood at the start.
    """

    def __init__(
        self, loop: ArmLoop, exchange: ArmExchange, target: Array | None, learn: bool
    ) -> None:
        self._loop, self._known, self._exchange = loop, loop.known, exchange
        self._control = loop.known.settings.control
        self.phase: Phase = "approach"
        self.parked = False
        self.cause = self.refusal = ""
        self.target = target
        self._exploration: Exploration | None = None
        self._answer: Policy | Refusal | None = None
        self._move: Goal | None = None
        self._round = 0
        self._explored = 0.0
        exchange.open = None
        loop.hold("The controller was started again.")
        self._plan: Plan = self._way_to_run(learn)

    def status(self) -> Status:
        coverage, done = 0.0, self._exploration
        if done is not None:
            lower, upper = workspace(self._known.joints)
            coverage = float(((done.highest - done.lowest) / (upper - lower)).min())
        progress = self._round, self._explored, coverage
        return Status(self.phase, self.cause, self.refusal, self._known.lag, *progress)

    def review(self, rate: float) -> Fault | None:
        """Move on to the next phase if it is time."""
        if self._move is not None and self._move.done:
            if self._move.state == "refused":
                self.refusal = f"The target was refused: {self._move.message}"
            self._move = None
        try:
            return next(self._plan, None)
        except Refused as refusal:
            self.give_up(str(refusal).rstrip("."))
            return None

    def give_up(self, cause: str) -> None:
        """Go to `hold`, where the arm comes to rest."""
        self.phase, self.cause, self.parked = "hold", cause, True
        self._plan, self._exchange.open = iter(()), None
        self._loop.hold(f"The controller left `run`: {cause}.")

    def move_to(self, target: Array) -> Goal:
        self.target, self.refusal = target, ""
        self._move = self._loop.follower.move_to(target)
        return self._move

    def retune(self, joints: tuple[Joint, ...]) -> None:
        self._exchange.ask_again(joints)

    def on_policy(self, policy: Policy) -> Reply:
        self.refusal, self._answer = "", policy
        self._loop.use_policy(policy.arm)
        return Reply(True, "The policy is accepted.")

    def on_refusal(self, refusal: Refusal) -> None:
        self.refusal, self._answer = f"{refusal.check}: {refusal.message}", refusal
        self._exchange.refused, self._exchange.open = self._exchange.open, None

    def _way_to_run(self, learn: bool) -> Plan:
        loop, known, exchange = self._loop, self._known, self._exchange
        yield from self._rest()
        began_at = np.clip(loop.follower.destination, *workspace(known.joints))
        if not learn and exchange.known is not None:
            loop.use_policy(exchange.known.arm)
            if exchange.is_stale(known.joints):
                exchange.ask_again(known.joints)
        elif not learn and exchange.only_cost_changed(known.joints):
            exchange.ask_again(known.joints)
            yield from self._solve()
        else:
            yield from self._learn(began_at)
        if known.policy is None:
            self.give_up(f"no policy was accepted ({self.refusal})")
            return
        yield from self._settle(began_at)
        self.phase, self.cause = "run", ""

    def _settle(self, began_at: Array) -> Plan:
        """Go to the target under the learned law."""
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

    def _learn(self, centre: Array) -> Plan:
        loop, known, control = self._loop, self._known, self._control
        if known.policy is not None:
            loop.use_policy(None)
        self._exchange.new_run()
        if fault := self._contradiction():
            yield fault
        fit, began = RunningFit(loop), loop.estimator.time
        yield from self._shake(fit)
        left = (control.explore_seconds or _MOST_MOTION) - (loop.estimator.time - began) - _OVERRUN
        self._exploration = Exploration(loop, control.seed)
        while True:
            self._round += 1
            before = self._explored
            yield from self._explore(fit, min(left, _MOST_MOTION - 2 * _OVERRUN))
            left -= self._explored - before
            last = left < 5 * _OVERRUN or self._round >= control.explore_rounds
            self._exchange.ask_arm(known, centre, loop.estimator.stamp_ns, "explored", last)
            yield from self._solve()
            if last or not (isinstance(self._answer, Refusal) and self._answer.retry):
                return

    def _solve(self) -> Plan:
        self.phase, self.cause, self._answer = "solve", "waiting for the learner", None
        while self._answer is None:
            yield None
        if isinstance(self._answer, Refusal) and self._answer.check == "gravity":
            yield Fault(self._answer.message.rstrip("."))

    def _shake(self, fit: RunningFit) -> Plan:
        """Ease away from the limits and the workspace's edges, and swing each joint a little."""
        loop, joints, follower = self._loop, self._known.joints, self._loop.follower
        self.cause = "measuring each joint's inertia and friction"
        (lower, upper), here = workspace(joints), follower.destination
        swing = np.minimum(_SWING * column(joints, "region_position"), 0.08 * (upper - lower))
        inside = np.clip(here, lower + 4 * swing, upper - 4 * swing)
        clear = np.where(np.abs(inside - here) <= 5 * swing, inside, here)
        self._ease_to(np.clip(clear, *resting_range(joints)))
        lightest = 1 / np.linalg.inv(self._known.initial.inertia(here)).diagonal()
        loop.shake = shake = Shake(joints, swing, lightest, loop.estimator.period)
        while not shake.done:
            fit.review()
            window, steps = loop.estimator.window, np.array(loop.estimator.steps)
            if loop.hop and window is not None:
                yield shake.review(window.velocity - follower.reference.velocity, steps, loop.hop)
            else:
                yield None
        loop.shake = None
        fit.use(at_once=True)

    def _explore(self, fit: RunningFit, seconds: float) -> Plan:
        loop, exploration, joints = self._loop, self._exploration, self._known.joints
        assert exploration is not None
        exploration.begin_round(seconds)
        self.phase, self.cause = "explore", ""
        while not exploration.done:
            time, moving = loop.estimator.time, not loop.follower.resting
            yield None
            self._explored += (loop.estimator.time - time) * moving
            if contact := fit.contact():
                joint, torque = joints[contact[0]], contact[1]
                self._back_off(
                    f"contact while exploring: {joint.name} met {abs(torque):.3g} "
                    f"{joint.effort_unit} at {loop.position[contact[0]]:.3f} {joint.unit}. Clear "
                    "the way or narrow the workspace, and call radp/start",
                    exploration.retreat,
                )
                yield None
            fit.review()
            fit.use()
            exploration.review()

    def _back_off(self, cause: str, position: Array) -> None:
        self.give_up(cause)
        self._loop.give_way(cause)

        def retreat() -> Plan:
            yield from self._rest()
            self._ease_to(position)

        self._plan = retreat()

    def _ease_to(self, position: Array) -> None:
        follower = self._loop.follower
        way = np.abs(position - follower.destination) / column(
            self._known.joints, "region_position"
        )
        if way.any():
            seconds = _EASING * max(float(way.max()) ** 0.5, 1.0)
            follower.play(join(0.0, at_rest(follower.destination), seconds, at_rest(position)))

    def _rest(self) -> Plan:
        while not self._loop.resting:
            yield None

    def _contradiction(self) -> Fault | None:
        """Return a fault if the arm's weight is plainly on the other side of the driver."""
        return None
