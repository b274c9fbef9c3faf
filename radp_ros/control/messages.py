"""What the controller hands out."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import Literal, NamedTuple

Phase = Literal["idle", "approach", "explore", "solve", "settle", "run", "hold", "fault"]


class Command(NamedTuple):
    """Torques in N·m, in the order of `joints`, with the stamp and position that they answer."""

    stamp_ns: int
    torque: list[float]
    position: list[float]
    phase: Phase
    run: str


class Payload(NamedTuple):
    """What an arm holds: the mass in kg, and its centre in m in the link `frame`."""

    mass: float
    centre: tuple[float, float, float]
    frame: str


@dataclass(frozen=True)
class Reply:
    """Whether a call was carried out, and what happened or why not."""

    ok: bool
    message: str


@dataclass(frozen=True)
class Status:
    """The controller's health.

    Attributes:
        cause: Why it is in this phase, or what it waits for; empty if there is nothing to say.
        refusal: The learner's last refusal, or why the last policy was rejected.
        rate: States per second; 0 until measured.
        lag: The lag in s that the running policy was learned with; else None.
        round, explored: The rounds and the seconds of exploration in this run.
        coverage: The share of the reachable region that the least covered joint has visited.
        excitation: From 0 to 1, the share of the acceleration that the state does not explain.
    """

    phase: Phase
    cause: str
    refusal: str = ""
    lag: float | None = None
    round: int = 0
    explored: float = 0.0
    coverage: float = 0.0
    excitation: float = 0.0
    run: str = ""
    rate: float = 0.0
    target: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()


class Reaction(Enum):
    """What is still safe to do after a fault."""

    FALL_BACK = auto()  # The policy no longer fits: hold under u₀, and latch nothing.
    HOLD = auto()
    CONFINE = auto()  # u₀ cannot hold the joints, so the limits close in around them.
    SOFTEN = auto()  # u₀ makes the joint oscillate, so it holds with lower gains.
    OPEN_UNTIL_MOVED = auto()  # `safe_effort`, until the position changes again.
    OPEN = auto()  # `safe_effort`, since feedback itself does harm.


@dataclass(frozen=True)
class Fault:
    """Why to stop. If it names a `joint`, the reaction is for that one, and the others hold.

    A cause that a test torque has `proven` replaces an earlier one, which was only its symptom.
    """

    cause: str
    reaction: Reaction = Reaction.HOLD
    joint: str | None = None
    proven: bool = False
