"""What the controller asks of the learner, and how the learner says no."""

import json
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.policy.arm.checks import check_task
from radp_ros.policy.arm.task import ArmTask
from radp_ros.policy.documents import decode, encode, parse
from radp_ros.settings import Joint

_MOST_CHARACTERS = 100_000
Kind = TypeVar("Kind", bound="_Message")


class _Message:
    def dumps(self) -> str:
        return json.dumps(encode(self), allow_nan=False)

    @classmethod
    def loads(cls: type[Kind], text: str) -> Kind:
        """Return the message in `text`, or raise `InputError`."""
        what = cls.__name__.lower()
        return decode(cls, parse(text, f"The {what}", _MOST_CHARACTERS), what)


@dataclass(frozen=True, eq=False)
class Request(_Message):
    """Solve for `joints`, from the samples that run `source` took around `centre`.

    `until_ns` is the stamp of the last of them. Unless this is the `last_round`, the learner may
    ask for more motion rather than accept a safe but imprecise policy. A described arm's request
    has `arm`.
    """

    run: str
    serial: int
    joints: tuple[Joint, ...]
    source: str
    centre: Array
    until_ns: int
    last_round: bool
    arm: ArmTask | None = None

    def __post_init__(self) -> None:
        if not self.joints or np.shape(self.centre) != (len(self.joints),):
            raise InputError("A request needs one centre for each of its joints.")
        if self.arm is not None:
            check_task(self.arm, self.joints, "request.arm")


@dataclass(frozen=True, eq=False)
class Refusal(_Message):
    """The check that failed for a request. `retry` says whether more exploration could help.

    `lacking` has one row per joint: the (position error, velocity), as shares of the region,
    around which the samples are thinnest.
    """

    run: str
    serial: int
    check: str
    message: str
    retry: bool
    lacking: Array | None = None
