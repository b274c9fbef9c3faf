"""What a kind of control supplies. The estimator, the limits and the faults are shared."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from radp_ros.control.messages import Fault, Phase, Reply, Status
from radp_ros.policy.exchange import Refusal
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint


class Reference(NamedTuple):
    position: Sequence[float]
    velocity: Sequence[float]
    acceleration: Sequence[float]


Source = Callable[[float], Reference]
"""Called for every state, with the seconds since the last."""


class Law(Protocol):
    """`torque` runs for every state, and `review` for every tick."""

    def torque(self, reference: Reference, seconds: float) -> list[float]: ...
    def review(self) -> None: ...


class Holder(Protocol):
    """Takes u₀'s place in bringing the joints to rest, and in knowing the load."""

    def stop(self) -> tuple[Law, Source]: ...
    def holding_torque(self) -> list[float]: ...


class Supervisor(Protocol):
    """The way from one start to `run` or `hold`. While `parked`, a new target is only noted."""

    phase: Phase
    parked: bool

    def status(self) -> Status: ...
    def review(self, rate: float) -> Fault | None: ...
    def give_up(self, cause: str) -> None: ...
    def retune(self, joints: tuple[Joint, ...]) -> None: ...
    def on_policy(self, policy: Policy) -> Reply: ...
    def on_refusal(self, refusal: Refusal) -> None: ...
