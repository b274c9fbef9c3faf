"""What the controller hands out."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

Phase = Literal["idle", "approach", "explore", "solve", "settle", "run", "hold", "fault"]


class Command(NamedTuple):
    """Torques in N·m, in the order of `joints`, with the stamp and position that they answer."""

    stamp_ns: int
    torque: list[float]
    position: list[float]
    phase: Phase
    run: str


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
    run: str
    cause: str
    refusal: str
    rate: float
    lag: float | None
    round: int
    explored: float
    coverage: float
    excitation: float
    target: tuple[float, ...]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Fault:
    """Why to stop, and what is still safe to do.

    Attributes:
        blind: Feedback itself does harm, so `safe_effort` goes out.
        joint: The one joint of which that is true. The others then hold.
        frozen: Its position stands still. Feedback is back once it changes.
        learned: What was learned no longer holds, so falling back to u₀ alone is enough.
        weak: u₀ cannot hold the joints, so the limits close in around them.
    """

    cause: str
    blind: bool = False
    joint: str | None = None
    frozen: bool = False
    learned: bool = False
    weak: bool = False
