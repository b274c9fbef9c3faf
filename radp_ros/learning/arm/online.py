"""Answers to a controller's requests for a described arm."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm.learn import learn_arm
from radp_ros.learning.arm.recent import MOST_SECONDS, RecentMotion
from radp_ros.learning.arm.result import ArmResult
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings

_REFIT_SECONDS = 20
"""Of motion: enough to show friction both ways, and short beside a gearbox's warming."""


class ArmLearner:
    """Keeps the recent motion of `run`, and the law that a refit has to beat."""

    def __init__(self, settings: Settings, known: Policy | None = None) -> None:
        arm = settings.arm
        self._described = bool(settings.description or arm.description_topic)
        self._description_file = arm.description_file
        self._recent = RecentMotion(len(settings.joints))
        self._running = known.arm if known else None

    def remember(self, policy: Policy) -> None:
        self._running = policy.arm

    def add_command(
        self, stamp_ns: int, run: str, phase: str, torque: ArrayLike, position: ArrayLike | None
    ) -> None:
        if self._described and phase == "run" and position is not None:
            self._recent.add(stamp_ns, run, torque, position)

    def recordings(self, request: Request, explored: Sequence[Samples]) -> list[Samples]:
        """Return what a request is answered from, given its source's samples of `explore`."""
        if request.arm is None or request.arm.purpose not in ("job", "refit"):
            return list(explored)
        whole = request.arm.purpose == "job" or (self._running and self._running.metrics.from_job)
        seconds = MOST_SECONDS if whole else _REFIT_SECONDS
        return self._recent.recordings(request.source, seconds)

    def answer(self, request: Request, recordings: Sequence[Samples]) -> ArmResult | Refusal:
        assert request.arm is not None
        try:
            result = learn_arm(
                recordings, request.joints, request.arm, request.source, self._running
            )
        except NotLearnable as refusal:
            return Refusal(
                request.run, request.serial, refusal.check, refusal.message, refusal.retry
            )
        result = result.answering(request.run, request.serial, self._description_file)
        self._running = result.policy.arm
        return result
