"""Periodic work on the wall clock. ROS timers would stand still while `/clock` does."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class _Chore:
    period: float
    work: Callable[[], object]
    due: float = 0.0


class Chores:
    """Work that its node fits in between two messages."""

    def __init__(self) -> None:
        self._chores: list[_Chore] = []
        self._next = 0.0

    def every(self, period: float, work: Callable[[], object]) -> None:
        self._chores.append(_Chore(period, work))
        self._next = 0.0

    def do_one(self) -> bool:
        """Do the chore that has waited longest, if any is due. Say whether there was one."""
        now = time.monotonic()
        if now < self._next:
            return False
        chore = min(self._chores, key=lambda chore: chore.due)
        chore.due = now + chore.period
        self._next = min(chore.due for chore in self._chores)
        chore.work()
        return True

    def do_all(self) -> None:
        for _ in self._chores:
            if not self.do_one():
                return
