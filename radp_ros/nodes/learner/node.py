"""Listens to the motion, saves it, and answers the controller's requests for a policy."""

import contextlib
import json
import math
import os
import time
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from rclpy.context import Context
from std_msgs.msg import Float64, String

from radp_ros.errors import InputError, NotLearnable
from radp_ros.learning.arm.result import ArmResult
from radp_ros.learning.online import OnlineLearner
from radp_ros.learning.result import Result, Round
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode, qos_of
from radp_ros.nodes.common.health import ERROR, OK, WARN, Health, sentence
from radp_ros.nodes.common.inbox import Inbox
from radp_ros.nodes.learner.archive import POLICY, PREVIEW, RUN_SHOWN, Archive
from radp_ros.nodes.learner.intake import Intake
from radp_ros.nodes.learner.reporter import Reporter
from radp_ros.nodes.learner.weights import changes, weight_messages
from radp_ros.policy import file as policy_file
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.settings import Settings
from radp_ros.settings.load import simulation_from
from radp_ros.settings.simulation import SimSettings
from radp_ros.text import listed

if TYPE_CHECKING:
    from radp_ros.nodes.learner.preview import Preview

_NAP = 0.02  # s between batches, which cost less than waking for each message
_NICENESS = 5  # a third of the control loop's share, where the two have one processor
_STRAGGLERS = 2.0  # s of silence after which the last samples of a request count as lost
_REPORT_PATIENCE = 15.0  # s after which the report is drawn though `run` has not come
_REPORT_AT_EXIT = 4.0  # s, of the 5 that `ros2 launch` allows between Ctrl-C and its next signal


class LearnerNode(RadpNode):
    NAME = "learner_node"

    def __init__(self, context: Context, file_values: Mapping[str, Any]) -> None:
        super().__init__(context, file_values)
        self.parameters.declare_settings(self._pass_on)
        self._archive = Archive(self.settings)
        self._reporter = Reporter()
        self._policies = self.publisher(topics.POLICY)
        self._refusals = self.publisher(topics.REFUSAL)
        self._retunes = self.publisher(topics.RETUNE)
        self._weights = self.publisher(topics.WEIGHTS, depth=100)
        self._convergence = self.publisher(topics.PLOT_CONVERGENCE)
        self._ready = False
        self._preview: Preview | None = None
        self._request: Request | None = None
        self._answer: tuple[Any, String] | None = None
        self._result: Result | ArmResult | None = None
        self._report_by: float | None = None
        self._changes = deque([0.0])
        self._heard_at = 0.0
        self._samples = 0
        self._doing, self._refusal, self._trouble = "Listening.", "", ""
        self.tasks.every(0.1, self._plot)
        self.await_description(self._begin)
        with contextlib.suppress(OSError, AttributeError):
            os.nice(_NICENESS)

    def _begin(self, settings: Settings) -> None:
        self._learner = OnlineLearner(settings, self._archive.recall)
        self._intake = Intake(self, settings, self._learner)
        self._points = Inbox(self, String, topics.HELD_POLICY.name, qos_of(topics.HELD_POLICY))
        if settings.description is not None:
            from radp_ros.nodes.learner import preview  # Only arms need visualization_msgs.

            self._preview = preview.Preview(self, settings, self._archive.folder / PREVIEW)
        # Last, since the controller takes this subscription as the sign that we are ready.
        self._requests = Inbox(self, String, topics.REQUEST.name, qos_of(topics.REQUEST))
        self.tasks.every(0.25, self._record)
        self.tasks.every(0.1, self._report)
        self._ready = True

    def turn(self) -> None:
        commands = self._listen() if self._ready else 0
        self.tasks.do_all()
        self.serve_one(0.0 if commands > 100 else _NAP)

    def _listen(self) -> int:
        """Answer a request whose samples have all come. Return the number of commands heard."""
        commands = self._intake.take()
        if commands:
            self._heard_at = time.monotonic()
        self._take_requests()
        request = self._request
        if request and not self._answer:
            waited = time.monotonic() - self._heard_at
            if self._learner.heard(request) or waited > _STRAGGLERS:
                self._solve(request)
        return commands

    def finish(self, crashed: bool) -> None:
        if not self._ready:
            return
        self._intake.take()
        self._record()
        if self._report_by is not None and self.patient:
            self._draw()
        if self._preview is not None:
            self._preview.reporter.end(0.0)
        self._reporter.end(_REPORT_AT_EXIT if self.patient else 0.0)

    def health(self) -> Health:
        values: dict[str, Any] = {
            "samples": self._samples,
            "last refusal": self._refusal,
            "output": str(self._archive.folder),
            "report": self._reporter.state,
        }
        if isinstance(self._result, ArmResult) and (law := self._result.policy.arm):
            values.update(iterations=law.metrics.iterations, unexplained=law.metrics.unexplained)
        elif isinstance(self._result, Result):
            metrics = self._result.policy.point.metrics
            values.update(iterations=metrics.iterations, excitation=metrics.excitation)
            for number, tried in enumerate(self._result.rounds, 1):
                values[f"round {number}"] = _described(tried)
        if self._trouble:
            return Health(ERROR, self._trouble, values)
        if self.description_warning:
            return Health(WARN, self.description_warning, values)
        if others := self._intake.other_joints:
            return Health(WARN, f"The controller has other joints: {listed(others)}.", values)
        return Health(WARN if self._refusal else OK, self._doing, values)

    def _take_requests(self) -> None:
        for message in self._points:
            with contextlib.suppress(InputError):
                if message.data:
                    self._learner.remember(policy_file.loads(message.data))
        repeated = False
        for message in self._requests:
            try:
                request = Request.loads(message.data)
            except InputError as error:
                self.get_logger().warning(f"Ignoring a request. {error}")
                continue
            last = self._request
            repeated = last is not None and (last.run, last.serial) == (request.run, request.serial)
            if not repeated:
                self._request, self._answer, self._heard_at = request, None, time.monotonic()
        if repeated and self._answer:  # Ours may have been lost.
            publisher, answer = self._answer
            publisher.publish(answer)

    def _solve(self, request: Request) -> None:
        self._record()
        self._doing = "Solving."
        self.publish_health()
        outcome = self._learner.answer(request)
        if isinstance(outcome, Refusal):
            if request.source != request.run and not self._has_samples(request):
                outcome = replace(outcome, message=self._archive.lacking(request.source))
            self._refuse(request, outcome)
        else:
            self._accept(request, outcome)
        self.parameters.mirror(request.joints)
        self.publish_health()

    def _has_samples(self, request: Request) -> bool:
        return any(len(samples.time) for samples in self._learner.recordings(request))

    def _refuse(self, request: Request, refusal: Refusal) -> None:
        self._reply(self._refusals, refusal.dumps())
        if _from_work(request):  # It asks again and again.
            self._doing = f"Learning while it runs. No new policy yet: {refusal.message}"
            return
        self._refusal = f"{refusal.check}: {refusal.message}"
        self._doing = sentence(f"No policy. Failed check {self._refusal}")
        self.get_logger().warning(self._doing)
        if request.last_round or not refusal.retry:
            with self._writing():
                if paths := self._archive.refusal_paths(request.run):
                    error = NotLearnable(refusal.check, refusal.message)
                    recordings = self._learner.recordings(request)
                    self._reporter.draw(paths, "render_refusal", self.settings, recordings, error)

    def _accept(self, request: Request, result: Result | ArmResult) -> None:
        policy = result.policy
        if isinstance(result, Result):
            for message in weight_messages(result):
                self._weights.publish(message)
        self._changes.extend(math.log10(max(change, 1e-12)) for change in changes(result))
        self._result, self._refusal, self._doing = result, "", _learned(result)
        self.get_logger().info(self._doing)
        for note in result.notes:
            self.get_logger().warning(note)
        self._reporter.end(0.0)  # The last policy's page must not land beside this one.
        self._record()
        with self._writing():
            self._archive.save(policy)
            if _from_work(request):
                self._archive.keep_work(policy.run, self._learner.recordings(request))
            self.get_logger().info(f"Wrote {self._archive.folder / POLICY}")
        self._reply(self._policies, policy_file.dumps(policy))
        self._intake.note_change()  # While a slider moves, no page is begun.
        self._reporter.state, self._report_by = "", time.monotonic() + _REPORT_PATIENCE

    def _reply(self, publisher: Any, text: str) -> None:
        self._answer = publisher, String(data=text)
        publisher.publish(self._answer[1])

    def _record(self) -> None:
        for run, samples in self._learner.drain():
            self._samples += len(samples.time)
            with self._writing():
                self._archive.record(run, samples)

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        """A full disk must not stop the learning."""
        try:
            yield
            self._trouble = ""
        except InputError as error:
            if str(error) != self._trouble:
                self.get_logger().error(str(error))
            self._trouble = str(error)

    def _plot(self) -> None:
        if len(self._changes) > 1:
            self._changes.popleft()
        self._convergence.publish(Float64(data=self._changes[0]))

    def _report(self) -> None:
        intake = self._intake
        shown = intake.phase == "run" and intake.seconds_unchanged >= RUN_SHOWN
        if self._report_by is not None and (shown or time.monotonic() > self._report_by):
            self._draw()
        if self._reporter.log_outcome(self.get_logger()):
            self.publish_health()

    def _draw(self) -> None:
        self._report_by = None
        assert self._result is not None
        page = self.settings, self._result, self._intake.trace.build(), self._simulation()
        with self._writing():
            self._reporter.draw(
                self._archive.report_paths(self._result.policy.run), "render", *page
            )
        self.publish_health()

    def _simulation(self) -> SimSettings | None:
        """Return the plant, for the report's trials alone, if it is our own simulation."""
        with contextlib.suppress(InputError):
            if self._intake.simulated:
                return simulation_from(self.parameters.values)
        return None

    def _pass_on(self, changed: dict[str, Any], settings: Settings) -> None:
        if not self._retunes.get_subscription_count():
            raise InputError("No controller is running. Change the configuration file instead.")
        self._retunes.publish(String(data=json.dumps({k: float(v) for k, v in changed.items()})))


def _from_work(request: Request) -> bool:
    """Return whether a policy is to come from the arm's own job, and not from an exploration."""
    return request.arm is not None and request.arm.purpose in ("job", "refit")


def _learned(result: Result | ArmResult) -> str:
    if law := result.policy.arm:
        return (
            f"Fitted a model to {law.metrics.seconds:.3g} s of motion. It leaves "
            f"{law.metrics.unexplained:.1%} of the held-out torque unexplained."
        )
    metrics = result.policy.point.metrics
    return (
        f"Learned from {metrics.seconds:.3g} s of motion, in {metrics.iterations} iterations "
        f"with V of degree {metrics.degree}."
    )


def _described(tried: Round) -> str:
    metrics = {"residual": tried.residual, "excitation": tried.excitation, "cost": tried.cost}
    known = [f"{name} {value:.4g}" for name, value in metrics.items() if value is not None]
    return f"{', '.join([f'degree {tried.degree}', *known])}: {tried.verdict}"
