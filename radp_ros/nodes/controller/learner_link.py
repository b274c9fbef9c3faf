"""The controller's side of its exchange with the learner, which may be slow, far away or gone."""

import sys
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from sensor_msgs.msg import JointState
from std_msgs.msg import String

from radp_ros.control.controller import Controller
from radp_ros.control.estimation.states import Reading
from radp_ros.control.operating_points import Job
from radp_ros.errors import InputError
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode
from radp_ros.nodes.common.driver import set_stamp
from radp_ros.nodes.learner.archive import replace_saved_policy
from radp_ros.policy import file as policy_file
from radp_ros.policy.documents import parse
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.policy.policy import Policy

_REPEAT = 1.0  # s after which a request counts as lost, well above any network's delay
_LONGEST_SOLVE = 60.0  # s that a plant in lockstep waits for an answer: 30 solves of seven joints
_SWITCH_INTERVAL = 1e-4  # s that parsing a policy may hold the loop up: a tenth of 1 kHz's period


class LearnerLink:
    """Sends requests, and hands the answers to the controller once they are parsed.

    Parsing, and the controller's own slow jobs, are done by a thread beside the loop.
    """

    def __init__(self, node: RadpNode, controller: Controller, saved: Policy | None) -> None:
        self._node = node
        self._controller = controller
        self._requests = node.publisher(topics.REQUEST)
        self._points = node.publisher(topics.HELD_POLICY)
        self._restamped = None
        if any(joint.disturbance != "none" for joint in node.settings.joints):
            self._restamped = node.publisher(topics.RESTAMPED)
        self._needs_learner = saved is None
        self._open: Request | None = None
        self._opened_at = self._sent_at = self._asked_at = 0.0
        self._texts: deque[str] = deque(maxlen=4)
        self._refusals: list[Refusal] = []
        self._worker = ThreadPoolExecutor(1)
        self._job: Future[tuple[Policy | Refusal, str]] | None = None
        self._parsing: tuple[str, Future[Policy]] | None = None
        self._accepted: str | None = None
        sys.setswitchinterval(_SWITCH_INTERVAL)
        self._points.publish(String(data=policy_file.dumps(saved) if saved else ""))
        node.listen(topics.POLICY, lambda message: self._texts.append(message.data))
        node.listen(topics.REFUSAL, self._on_refusal)
        node.listen(topics.RETUNE, self._on_retune)

    @property
    def is_listening(self) -> bool:
        return bool(self._requests.get_subscription_count())

    @property
    def is_solving(self) -> bool:
        """Whether an answer can be expected soon."""
        if self._open is None or self._job is not None:
            return self._job is not None
        return time.monotonic() - self._opened_at < _LONGEST_SOLVE and self.is_listening

    @property
    def warning(self) -> str:
        phase = self._controller.phase
        needed = phase in ("explore", "solve") or (self._needs_learner and phase != "run")
        return "No learner is listening." if needed and not self.is_listening else ""

    def ask(self, now: float) -> None:
        if job := self._controller.take_job():
            self._job = self._worker.submit(_done, job)
        request = self._controller.take_request(now)
        if request is None:
            return
        if not self._is_open(request):
            self._opened_at = time.monotonic()
        self._open, self._asked_at = request, now
        self._send(request)

    def forget(self) -> None:
        """Stop waiting for an answer. If it is still wanted, the controller asks again."""
        self._open = None

    def deliver(self, now: float) -> None:
        while self._refusals:
            refusal = self._refusals.pop(0)
            self._controller.on_refusal(refusal, now)
            self._close(refusal)
        if self._job and self._job.done():
            (outcome, text), self._job = self._job.result(), None
            self._conclude(outcome, text, now)
        if self._parsing and self._parsing[1].done():
            (text, parsed), self._parsing = self._parsing, None
            self._offer(text, parsed, now)
        if not self._parsing and self._texts and (text := self._texts.popleft()) != self._accepted:
            self._parsing = text, self._worker.submit(policy_file.loads, text)
        # The controller repeats a request by its own clock, which in lockstep stands still.
        if self._open and now == self._asked_at and time.monotonic() - self._sent_at > _REPEAT:
            self._send(self._open)

    def relay(self, reading: Reading, now: float) -> None:
        """Pass on an unstamped state with the time that the controller gave it, for its effort."""
        if self._restamped is not None:
            state = JointState(name=reading.names)
            state.position.extend(reading.position)
            state.effort.extend(reading.effort)
            set_stamp(state.header.stamp, round(now * 1e9))
            self._restamped.publish(state)

    def close(self) -> None:
        """Let a policy that is being saved reach its file."""
        self._worker.shutdown()

    def _conclude(self, outcome: Policy | Refusal, text: str, now: float) -> None:
        if isinstance(outcome, Refusal):
            self._controller.on_refusal(outcome, now)
        elif self._controller.on_policy(outcome, now).ok:
            self._points.publish(String(data=text))
            self._keep_measured()

    def _keep_measured(self) -> None:
        """Put a saved policy whose response has now been measured in the place of its file."""
        if (path := self._node.settings.wiring.policy_file) and self._controller.policy:
            self._worker.submit(self._save, self._controller.policy, Path(path))

    def _save(self, policy: Policy, path: Path) -> None:
        try:
            kept = replace_saved_policy(policy, path)
        except InputError as error:
            self._node.get_logger().warning(f"{error} The next launch will measure again.")
        else:
            self._node.get_logger().info(f"Saved the measured margins in {path}, and kept {kept}.")

    def _send(self, request: Request) -> None:
        self._sent_at = time.monotonic()
        self._requests.publish(String(data=request.dumps()))

    def _is_open(self, message: Request | Refusal | Policy) -> bool:
        asked = self._open
        return asked is not None and (asked.run, asked.serial) == (message.run, message.serial)

    def _close(self, answer: Refusal | Policy) -> None:
        if self._is_open(answer):
            self._open = None

    def _offer(self, text: str, parsed: "Future[Policy]", now: float) -> None:
        try:
            policy = parsed.result()
        except InputError as error:
            self._controller.reject(str(error))
            return
        asked = self._open
        if asked is not None and policy.run == asked.run and policy.serial < asked.serial:
            return  # A slider has moved on since. That is no refusal.
        if self._controller.on_policy(policy, now).ok:
            self._accepted = text
            self._points.publish(String(data=text))
            if asked and asked.arm and asked.arm.purpose == "measure":
                self._keep_measured()
        self._close(policy)

    def _on_refusal(self, message: Any) -> None:
        try:
            self._refusals.append(Refusal.loads(message.data))
        except InputError as error:
            self._controller.reject(str(error))

    def _on_retune(self, message: Any) -> None:
        try:
            changed = parse(message.data, "The change", 100_000)
            numbers = all(type(value) is float for value in changed.values())
            reason = self._node.parameters.set(changed) if numbers else "Give numbers."
        except InputError as error:
            reason = str(error)
        if reason:
            self._controller.reject(f"A change made on the learner was refused. {reason}")


def _done(job: Job) -> tuple[Policy | Refusal, str]:
    outcome = job()
    return outcome, "" if isinstance(outcome, Refusal) else policy_file.dumps(outcome)
