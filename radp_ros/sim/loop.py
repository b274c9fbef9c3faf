"""The plant, the controller and the learner, stepped together."""

from collections.abc import Callable
from dataclasses import dataclass

from radp_ros.control.controller import Controller
from radp_ros.control.estimation.states import Reading, StateReader
from radp_ros.control.messages import Command, Status
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm.result import ArmResult
from radp_ros.learning.completion import complete
from radp_ros.learning.online import OnlineLearner
from radp_ros.learning.result import Result
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant
from radp_ros.sim.trace import Trace, TraceBuilder

_TICK = 0.01
_SOLVING = 0.3
"""Simulated seconds that the learner takes to answer."""
_PROGRESS = 0.25


@dataclass(frozen=True, eq=False)
class Outcome:
    """How a run ended. `refusal` says why, if that was not in `run`."""

    result: Result | ArmResult | None
    refusal: NotLearnable | None
    status: Status
    trace: Trace
    samples: Samples | None


class Loop:
    """One state and one command at a time, in simulated time.

    `driver` turns each true reading into the messages that arrive, and `learner` may be replaced,
    or set to None, to imitate what goes wrong outside.
    """

    def __init__(self, settings: Settings, sim: SimSettings, saved: Policy | None = None) -> None:
        self.rig = make_plant(sim, settings)
        self.controller = Controller(settings, saved, complete)
        self.learner: OnlineLearner | None = OnlineLearner(settings, known=saved)
        self.driver: Callable[[Reading], list[Reading]] = lambda reading: [reading]
        self.request: Request | None = None
        self.result: Result | ArmResult | None = None
        self.refusal: Refusal | None = None
        self.command: Command | None = None
        self._reader = StateReader(settings)
        self._needs_states = any(joint.disturbance != "none" for joint in settings.joints)
        self._trace = TraceBuilder(200_000)
        self._tick_due = 0.0
        self._asked: float | None = None

    @property
    def time(self) -> float:
        return self.rig.time

    @property
    def status(self) -> Status:
        return self.controller.status(self.time)

    def trace(self) -> Trace:
        """Return the true motion since the first command."""
        return self._trace.build()

    def step(self) -> None:
        """Answer one state, and move the plant on to the next."""
        now, controller, command = self.time, self.controller, None
        if (sensed := self.rig.read()) is not None:
            whole = Reading(sensed.stamp_ns, sensed.names, sensed.position, (), sensed.effort)
            for reading in self.driver(whole):
                command = self._tell(reading, controller.on_state(reading, now)) or command
        if now >= self._tick_due:
            self._tick_due = now + _TICK - 0.3 * self.rig.period
            command = controller.on_tick(now) or command
            self._exchange()
        controller.prepare()
        self.command = command or self.command
        if self.command is not None:
            position, velocity = self.rig.mechanics.links()
            phase = command.phase if command else controller.phase
            self._trace.add(now, position, self.command.torque, phase, list(velocity))
        self.rig.step(command and command.torque)

    def run(self, seconds: float) -> None:
        self.run_until(lambda: False, seconds)

    def run_until(self, done: Callable[[], object], seconds: float) -> bool:
        """Step until `done()`, for at most `seconds`, and return whether it came true."""
        end = self.time + seconds
        while not done():
            if self.time >= end:
                return False
            self.step()
        return True

    def start(self, seconds: float = 5.0) -> bool:
        """Call `start` until the controller agrees, and return whether it did."""
        controller = self.controller
        return self.run_until(
            lambda: (
                controller.phase not in ("idle", "hold", "fault") or controller.start(self.time).ok
            ),
            seconds,
        )

    def _tell(self, reading: Reading, command: Command | None) -> Command | None:
        if self.learner is not None:
            if self._needs_states and (state := self._reader.read(reading, self.time)):
                self.learner.add_state(*state)
            if command is not None:
                self.learner.add_command(
                    command.stamp_ns, command.run, command.phase, command.torque, command.position
                )
        return command

    def _exchange(self) -> None:
        if job := self.controller.take_job():
            if isinstance(measured := job(), Refusal):
                self.refusal = measured
                self.controller.on_refusal(measured, self.time)
            else:
                self.controller.on_policy(measured, self.time)
        if (request := self.controller.take_request(self.time)) and self._asked is None:
            self.request, self._asked = request, self.time
        if self.request is None or self._asked is None or self.time < self._asked + _SOLVING:
            return
        self._asked = None
        answer = self.learner.answer(self.request) if self.learner else None
        if isinstance(answer, Refusal):
            self.refusal = answer
            self.controller.on_refusal(answer, self.time)
        elif answer is not None and self.controller.on_policy(answer.policy, self.time).ok:
            self.result, self.refusal = answer, None


def run_in_process(
    settings: Settings,
    sim: SimSettings,
    *,
    run_seconds: float = 1.0,
    patience: float = 180.0,
    progress: Callable[[Status, float], None] | None = None,
) -> Outcome:
    """Start, and go on until `run` has lasted `run_seconds` or the controller gives up."""
    loop = Loop(settings, sim)
    controller = loop.controller
    if loop.start():
        while loop.time < patience and controller.phase not in ("run", "hold", "fault"):
            loop.run_until(lambda: controller.phase in ("run", "hold", "fault"), _PROGRESS)
            if progress is not None:
                progress(loop.status, loop.time)
        loop.run(run_seconds)
    status, refusal, samples = loop.status, None, None
    if status.phase == "hold" and loop.refusal is not None:
        refusal = NotLearnable(loop.refusal.check, loop.refusal.message, loop.refusal.retry)
    elif status.phase != "run":
        refusal = NotLearnable(status.phase, f"{status.cause or 'it took too long'}.", retry=False)
    if loop.learner is not None and loop.request is not None:
        samples = loop.learner.recordings(loop.request)[0]
    return Outcome(loop.result, refusal, status, loop.trace(), samples)
