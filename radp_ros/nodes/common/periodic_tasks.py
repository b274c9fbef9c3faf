"""Periodic work on the wall clock. ROS timers would stand still while `/clock` does."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass
class _Task:
    period: float
    work: Callable[[], object]
    due: float = 0.0


class PeriodicTasks:
    """Work that its node fits in between two messages."""

    def __init__(self) -> None:
        self._tasks: list[_Task] = []
        self._next = 0.0

    def every(self, period: float, work: Callable[[], object]) -> None:
        self._tasks.append(_Task(period, work))
        self._next = 0.0

    def do_one(self) -> bool:
        """Do the chore that has waited longest, if any is due. Say whether there was one."""
        now = time.monotonic()
        if now < self._next:
            return False
        task = min(self._tasks, key=lambda task: task.due)
        task.due = now + task.period
        self._next = min(task.due for task in self._tasks)
        task.work()
        return True

    def do_all(self) -> None:
        for _ in self._tasks:
            if not self.do_one():
                return
