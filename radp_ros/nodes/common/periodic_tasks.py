"""Periodic work on the wall clock. ROS timers would stand still while `/clock` does."""

import heapq
import time
from collections.abc import Callable


class PeriodicTasks:
    """Work that its node fits in between two messages."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, float, Callable[[], object]]] = []

    def every(self, period: float, work: Callable[[], object]) -> None:
        heapq.heappush(self._heap, (0.0, len(self._heap), period, work))

    def do_one(self) -> bool:
        """Do the task that has waited longest, if any is due. Say whether there was one."""
        due, order, period, work = self._heap[0]
        if (now := time.monotonic()) >= due:
            heapq.heapreplace(self._heap, (now + period, order, period, work))
            work()
        return now >= due

    def do_all(self) -> None:
        for _ in self._heap:
            if not self.do_one():
                return
