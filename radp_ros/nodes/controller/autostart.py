"""Holds `autostart` back until the first commands would be heard, and seen."""

import time
from collections.abc import Callable

from radp_ros.nodes.common.base import RadpNode
from radp_ros.text import listed

_LEARNER_PATIENCE = 20.0  # s for a learner, which loads more slowly
_WINDOW_PATIENCE = 60.0  # s for a window: rqt may need half of that on its first start


class Gate:
    """It stays open once it has opened. `ready` must hold; a learner is awaited only for a time."""

    def __init__(
        self, node: RadpNode, ready: Callable[[], bool], learner: Callable[[], bool]
    ) -> None:
        self._node, self._ready, self._learner = node, ready, learner
        self._watched = [
            *map(node.resolve_topic_name, node.settings.wiring.autostart_watched.split())
        ]
        self._begun = time.monotonic()
        self.closed = node.settings.control.autostart

    def opens(self) -> bool:
        learner = self._learner() or time.monotonic() > self._begun + _LEARNER_PATIENCE
        self.closed = not (learner and self._ready() and not self._unwatched())
        return not self.closed

    @property
    def warning(self) -> str:
        if not (self.closed and (unwatched := self._unwatched())):
            return ""
        return f"Waiting up to {_WINDOW_PATIENCE:g} s for a window to hear {listed(unwatched)}."

    def _unwatched(self) -> list[str]:
        if time.monotonic() > self._begun + _WINDOW_PATIENCE:
            return []
        return [name for name in self._watched if not self._node.count_subscribers(name)]
