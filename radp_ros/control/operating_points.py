"""What has been learned where, what is being asked of the learner, and which answers to believe."""

import dataclasses
import uuid
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.errors import NotLearnable
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.policy.file import misfit
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, column
from radp_ros.settings.parameter import parameters_of

_REPEAT = 1.0  # s between repeats of a request, which may have been lost.
_RATE_TOLERANCE = 1.25  # The factor by which a rate may differ. The delay margin covers that.
_SAME_TARGET = 1e-4  # rad. Targets that were typed with four decimals match.
LIVE = tuple(name for name, spec in parameters_of(Joint).items() if spec.live)

Job = Callable[[], Policy | Refusal]
Completion = Callable[[OperatingPoint, Samples, bool], OperatingPoint]
"""Adds the measured response to a point, or raises `NotLearnable`. The flag marks the last try."""


class Exchange:
    """`run` names the present exploration. `open` is the request that awaits its answer."""

    def __init__(self, saved: Policy | None) -> None:
        self.known = saved
        self.complete: Completion | None = None
        self.open: Request | None = None
        self.refused: Request | None = None
        self._serial = 0
        self._job: Callable[[Request], Policy | Refusal] | None = None
        self._sent_at: float | None = None
        self.new_run()

    def new_run(self) -> None:
        self.run, self.open, self.refused = uuid.uuid4().hex[:12], None, None

    def at(self, joints: Sequence[Joint]) -> OperatingPoint | None:
        """Return the newest operating point for these joints' targets."""
        target = column(joints, "target")
        same = (p for p in self._newest() if np.abs(p.target - target).max() <= _SAME_TARGET)
        return next(same, None)

    def covering(self, joints: Sequence[Joint]) -> OperatingPoint | None:
        """Return the operating point whose data domain holds the targets most centrally."""
        target, region = column(joints, "target"), column(joints, "region_position")
        covering = [point for point in self._newest() if point.covers(target)]
        return min(covering, key=lambda p: np.abs((p.centre - target) / region).max(), default=None)

    def ask(
        self, joints: tuple[Joint, ...], source: str, centre: Array, until_ns: int, last: bool
    ) -> None:
        self._serial += 1
        self.open = Request(self.run, self._serial, joints, source, centre, until_ns, last)
        self._sent_at = self._job = None

    def ask_to_complete(self, point: OperatingPoint, samples: Samples, last: bool) -> None:
        """Have `complete` answer as a job, since a saved policy may run with no learner."""
        assert self.complete is not None
        self.ask(point.joints, point.source, point.centre, 0, last)
        self._job = partial(_completed, self.complete, point, samples)

    def take_job(self) -> Job | None:
        if self.open is None or self._job is None or self._sent_at is not None:
            return None
        self._sent_at = 0.0
        return partial(self._job, self.open)

    def take_request(self, now: float) -> Request | None:
        """Return the open request if it is new, or due to be repeated."""
        recent = self._sent_at is not None and 0 <= now - self._sent_at < _REPEAT
        if self.open is None or self._job is not None or recent:
            return None
        self._sent_at = now
        return self.open

    def answers(self, message: Policy | Refusal) -> bool:
        asked = self.open
        return asked is not None and (message.run, message.serial) == (asked.run, asked.serial)

    def objection(self, policy: Policy) -> str:
        """Return why this policy is not the one that was asked for, or nothing."""
        if policy.run != self.run:
            return "it is from another run"
        if self.open is None or not self.answers(policy):
            return "it answers no open request"
        if reason := misfit(policy, self.open.joints):
            return reason
        for asked, got in zip(self.open.joints, policy.point.joints, strict=True):
            for name, spec in parameters_of(Joint).items():
                if getattr(asked, name) != getattr(got, name):
                    key = f"{asked.name}.{spec.key}"
                    return f"it is for {key} = {getattr(got, name)}, not {getattr(asked, name)}"
        return ""

    def accept(self, policy: Policy) -> None:
        self.known = policy if self.known is None else policy.after(self.known)
        self.open = self.refused = None

    def _newest(self) -> Sequence[OperatingPoint]:
        return self.known.points[::-1] if self.known else ()


def _completed(
    complete: Completion, point: OperatingPoint, samples: Samples, asked: Request
) -> Policy | Refusal:
    try:
        return Policy(asked.run, asked.serial, (complete(point, samples, asked.last_round),))
    except NotLearnable as refusal:
        return Refusal(asked.run, asked.serial, refusal.check, refusal.message, refusal.retry)


def linear_model(point: OperatingPoint) -> LinearModel:
    metrics = point.metrics
    holding = point.holding_torque if point.holding_effort is None else point.holding_effort
    return LinearModel(metrics.inertia, metrics.damping, metrics.stiffness, holding)


def unfit(point: OperatingPoint, rate: float) -> str:
    """Return why an operating point's law must not run at this rate, or nothing."""
    metrics, count = point.metrics, len(point.joints)
    if not 1 / _RATE_TOLERANCE <= rate / metrics.rate <= _RATE_TOLERANCE:
        return f"it was learned at {metrics.rate:.0f} Hz, and states come at {rate:.0f} Hz"
    # A file can be edited, and its metrics with it. This catches a law that was damaged alone.
    with np.errstate(all="ignore"):
        try:
            drift, inputs = linear_model(point).state_space()
            poles = np.linalg.eigvals(drift - inputs @ point.gain[:, : 2 * count])
        except np.linalg.LinAlgError:
            poles = np.array([np.inf])
    delay = metrics.lag + 1 / rate
    if not (poles.real.max() < 0 and np.abs(poles).max() * delay < 2):
        return "its law is unstable on the identified model that it records"
    return ""


def retuned(joints: Sequence[Joint], source: Sequence[Joint]) -> tuple[Joint, ...]:
    """Return `joints` with the values that may change while running taken from `source`."""
    return tuple(
        dataclasses.replace(joint, **{name: getattr(other, name) for name in LIVE})
        for joint, other in zip(joints, source, strict=True)
    )
