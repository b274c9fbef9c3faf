"""What becomes of a trajectory, with the result codes of control_msgs' FollowJointTrajectory."""

from dataclasses import dataclass
from typing import Literal

SUCCESSFUL = 0
INVALID_GOAL = -1
INVALID_JOINTS = -2
OLD_HEADER_TIMESTAMP = -3
PATH_TOLERANCE_VIOLATED = -4
GOAL_TOLERANCE_VIOLATED = -5

REPLACED = "A newer trajectory replaced this one."

State = Literal["checking", "active", "succeeded", "aborted", "canceled", "refused"]


class Refused(Exception):
    """A motion is not started. The message names the cause."""

    def __init__(self, message: str, code: int = INVALID_GOAL) -> None:
        super().__init__(message)
        self.code = code


@dataclass(eq=False)
class Goal:
    """One trajectory's progress. The follower changes it, and the sender reads it.

    Attributes:
        code, message: The result, once it is done.
        note: What was done otherwise than asked, if anything.
        origin: The time on the follower's clock from which the points' times count.
        elapsed: The time since then, as of the last review while it was active.
    """

    state: State = "checking"
    code: int = SUCCESSFUL
    message: str = ""
    note: str = ""
    origin: float = 0.0
    elapsed: float = 0.0

    @classmethod
    def refused(cls, message: str, code: int = INVALID_GOAL) -> "Goal":
        return cls("refused", code, message)

    @property
    def done(self) -> bool:
        return self.state not in ("checking", "active")

    def cancel(self) -> None:
        self.finish("canceled", SUCCESSFUL, "The goal was canceled.")

    def finish(self, state: State, code: int, message: str) -> None:
        if not self.done:
            self.code, self.message, self.state = code, message, state
