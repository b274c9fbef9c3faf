"""The learner beside a running controller: it pairs messages into samples, and answers requests."""

import dataclasses
from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike

from radp_ros.adp.core.iteration import Iterate
from radp_ros.data.pairing import Pairing
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm.online import ArmLearner
from radp_ros.learning.arm.result import ArmResult
from radp_ros.learning.completion import require_measured
from radp_ros.learning.learn import learn
from radp_ros.learning.result import Result
from radp_ros.learning.validation.diagnosis import thinnest
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.policy.file import misfit
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings

_MOST_EXCESS_COST = 0.005  # While rounds are left: half of the 1 % that we aim to stay within.
_MOST_RISE = 0.01  # Of V. An exact V never rises, so more shows thin samples.


def _driver(joints: Sequence[Joint]) -> str:
    """Describe the settings by which messages are turned into samples."""
    return ", ".join(
        f"{joint.name} (scale {joint.scale:g}, sign {joint.sign}, disturbance {joint.disturbance})"
        for joint in joints
    )


def _require_precision(result: Result) -> None:
    if result.excess_cost > _MOST_EXCESS_COST:
        raise NotLearnable(
            "precision",
            f"noise in the data is expected to add {result.excess_cost:.2%} to the cost; the aim "
            f"is {_MOST_EXCESS_COST:.1%}. More motion will lower it.",
        )
    if result.rise > _MOST_RISE:
        raise NotLearnable(
            "precision",
            f"the last V lies up to {result.rise:.0%} above the first, so the samples are thin "
            "somewhere. More motion will fill them in.",
        )


class OnlineLearner:
    """Keeps the samples of `explore`, by run, and what has been learned from them.

    `recall(run)` returns that run's recording, if there is one; `known` is a saved policy.
    """

    def __init__(
        self,
        settings: Settings,
        recall: Callable[[str], Samples | None] | None = None,
        known: Policy | None = None,
    ) -> None:
        self._settings = settings
        self._known = known
        self._arm = ArmLearner(settings, known)
        self._pairing = pairing = Pairing(settings.joints, recall)
        self.add_state, self.drain = pairing.add_state, pairing.drain

    def add_command(
        self, stamp_ns: int, run: str, phase: str, torque: ArrayLike, position: ArrayLike | None
    ) -> None:
        self._pairing.add_command(stamp_ns, run, phase, torque, position)
        self._arm.add_command(stamp_ns, run, phase, torque, position)

    def remember(self, policy: Policy) -> None:
        """Take a policy that was made elsewhere as the known one."""
        self._known = policy
        self._arm.remember(policy)

    def heard(self, request: Request) -> bool:
        """Return whether every sample that will ever arrive for this request has arrived."""
        return self._pairing.heard(request.until_ns) or request.source != request.run

    def recordings(self, request: Request) -> list[Samples]:
        return self._arm.recordings(request, self._pairing.recordings(request.source))

    def answer(
        self, request: Request, on_iterate: Callable[[int, Iterate], None] | None = None
    ) -> Result | ArmResult | Refusal:
        """Return the policy for this request, with the points learned before, or the refusal."""
        theirs, ours = _driver(request.joints), _driver(self._settings.joints)
        if theirs != ours:
            message = (
                f"the controller runs {theirs} and the learner {ours}. Give both the same "
                "configuration."
            )
            return Refusal(request.run, request.serial, "settings", message, retry=False)
        settings = dataclasses.replace(self._settings, joints=request.joints)
        recordings = self.recordings(request)
        if request.arm is not None:
            return self._arm.answer(request, recordings)
        try:
            result = learn(
                recordings,
                settings,
                run=request.source,
                centre=request.centre,
                on_iterate=on_iterate,
                doubting=request.last_round and request.source == request.run,
            )
            if not request.last_round:
                _require_precision(result)
                require_measured(result.policy.point)
        except NotLearnable as refusal:
            lacking = thinnest(recordings, request.joints) if refusal.retry else None
            return Refusal(
                request.run, request.serial, refusal.check, refusal.message, refusal.retry, lacking
            )
        policy = Policy(request.run, request.serial, result.policy.points)
        if self._known is not None and misfit(self._known, request.joints) is None:
            policy = policy.after(self._known)
        self._known = policy
        return dataclasses.replace(result, policy=policy)
