"""Notices when something else commands our joints."""

import time
from collections.abc import Callable

from radp_ros.nodes.common.base import RadpNode, best_effort
from radp_ros.nodes.common.driver import CommandWriter
from radp_ros.nodes.common.inbox import Inbox
from radp_ros.text import listed

_MEMORY = 1.5  # s after its last command in which a publisher counts, so that 1 Hz is enough
_MOST_AT_ONCE = 200  # commands between two counts: twice what two publishers at 1 kHz send


class CompetingPublishers:
    """Listens to the command topic while it has another publisher, and counts what we did not send.

    To be on the graph is not enough: tools keep idle publishers, and a controller that was killed
    stays listed for many seconds.
    """

    def __init__(self, node: RadpNode, driver: CommandWriter, trip: Callable[[str], None]) -> None:
        self._node = node
        self._driver = driver
        self._trip = trip
        self._names: list[str] = []
        self._inbox: Inbox | None = None
        self._explained = 0
        self._heard_at = -_MEMORY
        node.tasks.every(0.25, self._look)
        node.tasks.every(0.05, self._listen)

    @property
    def warning(self) -> str:
        if time.monotonic() - self._heard_at > _MEMORY or not self._names:
            return ""
        return (
            f"A second publisher sends commands on {self._driver.topic}: {listed(self._names)}. "
            "Stop it, or the two will fight over the joint."
        )

    def _look(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self._driver.topic)
        names = [info.node_name for info in publishers if info.node_name != "watchdog_node"]
        if self._node.get_name() in names:
            names.remove(self._node.get_name())
        self._names = names
        if names and self._inbox is None:
            qos = best_effort(_MOST_AT_ONCE)
            self._inbox = Inbox(self._node, self._driver.kind, self._driver.topic, qos)
            self._explained = self._driver.sent
        elif not names and self._inbox is not None:
            self._inbox.close()
            self._inbox = None

    def _listen(self) -> None:
        if self._inbox is None:
            return
        heard = sum(1 for _ in self._inbox)
        # Our own messages may come late, or not at all: carry a few over, but no more.
        sent = self._driver.sent
        self._explained = max(self._explained + heard, sent - 3)
        if self._explained > sent:
            self._explained, self._heard_at = sent, time.monotonic()
            self._trip(self.warning)
