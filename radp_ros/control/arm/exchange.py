"""What a described arm asks of the learner, and which answers it believes."""

import dataclasses
from collections.abc import Sequence

from radp_ros.arrays import Array
from radp_ros.control.arm.bounds import workspace
from radp_ros.control.arm.knowledge import Knowledge
from radp_ros.control.operating_points import LIVE, Exchange
from radp_ros.policy.arm.task import ArmTask
from radp_ros.policy.file import misfit
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint


def _tuning(joints: Sequence[Joint]) -> list[float | None]:
    """Return the cost and ρ that the user chose. The learner sizes what is derived."""
    return [None if name in j.derived else getattr(j, name) for j in joints for name in LIVE]


class ArmExchange(Exchange):
    """One policy serves the whole workspace, so each replaces the last.

    Attributes:
        task: What the learner needs of the arm when a policy is to be solved again.
        from_job: Whether this run learns from the user's trajectories.
        moved, asked_at: The seconds of motion in `run`, now and at the last request.
    """

    task: ArmTask | None = None
    from_job = False
    _until_ns = 0

    def new_run(self) -> None:
        super().new_run()
        self.moved = self.asked_at = 0.0

    def ask_arm(
        self, known: Knowledge, centre: Array, until_ns: int, purpose: str, last: bool = True
    ) -> None:
        """Ask for a policy from this run's samples."""
        self._until_ns, self.asked_at = until_ns, self.moved
        self._ask(known.joints, self.run, centre, last, self.task_of(known, purpose))

    def ask_again(self, joints: tuple[Joint, ...]) -> None:
        """Ask for another cost or ρ, from the samples of the last request or policy."""
        if asked := self.open or self.refused:
            self._ask(joints, asked.source, asked.centre, asked.last_round, asked.arm)
        elif self.known is not None and (law := self.known.arm):
            self._ask(joints, law.source, law.target, True, self.task)

    @staticmethod
    def task_of(known: Knowledge, purpose: str) -> ArmTask:
        lower, upper = workspace(known.joints, known.policy)
        return ArmTask(known.prior, lower, upper, purpose, known.settings.arm.payload_max)

    def is_stale(self, joints: Sequence[Joint]) -> bool:
        """Return whether the known policy is for another cost or ρ."""
        return self.known is not None and _tuning(self.known.joints) != _tuning(joints)

    def only_cost_changed(self, joints: Sequence[Joint]) -> bool:
        """Return whether a request was refused, and the cost or ρ has changed since."""
        return self.refused is not None and _tuning(self.refused.joints) != _tuning(joints)

    def objection(self, policy: Policy) -> str:
        if policy.run != self.run:
            return "it is from another run"
        if self.open is None or not self.answers(policy):
            return "it answers no open request"
        if reason := misfit(policy, self.open.joints):
            return reason
        return "it is for another cost" * (_tuning(policy.joints) != _tuning(self.open.joints))

    def accept(self, policy: Policy) -> None:
        self.known, self.open, self.refused = policy, None, None

    def _ask(
        self,
        joints: tuple[Joint, ...],
        source: str,
        centre: Array,
        last: bool,
        task: ArmTask | None,
    ) -> None:
        pairs = zip(joints, centre.tolist(), strict=True)
        joints = tuple(dataclasses.replace(joint, target=angle) for joint, angle in pairs)
        self.ask(joints, source, centre, self._until_ns, last)
        assert self.open is not None
        self.open = dataclasses.replace(self.open, arm=task)
