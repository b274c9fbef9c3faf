"""What a kind of control supplies. The estimator, the limits and the faults are shared."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol, TypeVar

from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.estimation.states import State, Timing
from radp_ros.control.messages import Fault, Phase, Reply, Status
from radp_ros.control.operating_points import Exchange
from radp_ros.planning.follower import Follower, Tracking
from radp_ros.planning.goal import Goal
from radp_ros.planning.request import Request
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


class Loop(Protocol):
    """A closed loop. `torque` runs for every state, and `review` for every tick.

    Attributes:
        last: The last command.
        muted: The joints, by index, that get a fixed torque in place of feedback.
    """

    estimator: StateEstimator
    last: list[float] | None
    muted: dict[int, float]

    @property
    def steady(self) -> list[float]: ...
    @property
    def released(self) -> bool: ...
    def torque(self, state: State, timing: Timing) -> list[float]: ...
    def review(self) -> Fault | None: ...
    def react(self, fault: Fault, safe_effort: Sequence[float]) -> None: ...
    def distrust(self) -> None: ...
    def release(self, goal: Sequence[float]) -> None: ...
    def retain(self) -> None: ...


class Following(Protocol):
    """What follows trajectories."""

    follower: Follower

    @property
    def tracking(self) -> Tracking | None: ...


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


AnyLoop = TypeVar("AnyLoop", bound=Loop)


class Mode(Protocol[AnyLoop]):
    """A kind of control. It keeps what has been learned, from one start to the next.

    `obstacle` says what the settings lack for a start, and `objection` why a policy must not run.
    `close_loop` gets the holding torque to `guess`, and after a fault the `last` command and the
    `former` loop. `review` runs for every tick, and ends the goals outside `run`. `followed` says
    that a trajectory has taken the joints from their target.
    """

    @property
    def exchange(self) -> Exchange: ...
    @property
    def following(self) -> Following | None: ...
    @property
    def followed(self) -> bool: ...
    def follow(self, request: Request) -> Goal: ...
    def review(self, phase: Phase) -> None: ...
    def obstacle(self, learn: bool) -> str: ...
    def objection(self, policy: Policy, rate: float) -> str: ...
    def close_loop(
        self,
        joints: tuple[Joint, ...],
        state: State,
        period: float,
        guess: Sequence[float],
        last: list[float] | None,
        former: AnyLoop | None,
    ) -> AnyLoop: ...
    def begin(self, joints: tuple[Joint, ...], loop: AnyLoop, learn: bool) -> Supervisor: ...
