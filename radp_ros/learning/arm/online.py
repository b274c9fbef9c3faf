"""Answers to a controller's requests for a described arm."""

import dataclasses
from collections.abc import Sequence

from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm.learn import learn_arm
from radp_ros.learning.arm.result import ArmResult
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.policy.policy import Policy


class ArmLearner:
    """Remembers the last accepted law, which a refit has to beat. `known` is a saved policy."""

    def __init__(self, known: Policy | None = None) -> None:
        self._running = known.arm if known else None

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
        self._running = result.policy.arm
        policy = Policy(request.run, request.serial, (), self._running)
        return dataclasses.replace(result, policy=policy)
