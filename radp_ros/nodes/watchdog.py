"""Sends `safe_effort` when a controller that was commanding goes silent.

Drivers keep the last torque for ever, and a process that is killed or hangs cannot send another.
"""

import time
from collections.abc import Mapping
from typing import Any

from rclpy.context import Context
from std_msgs.msg import String

from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode, best_effort
from radp_ros.nodes.common.driver import Brake, CommandWriter
from radp_ros.nodes.common.health import ERROR, OK, WARN, Health
from radp_ros.nodes.common.heartbeat import Heartbeat
from radp_ros.nodes.common.inbox import Bell, Inbox

_PERIOD = 0.01  # s between looks: a fifth of the shortest `watchdog_timeout`


class WatchdogNode(RadpNode):
    NAME = "watchdog_node"

    def __init__(self, context: Context, file_values: Mapping[str, Any]) -> None:
        super().__init__(context, file_values)
        self.parameters.declare_fixed("", self.settings.wiring)
        self._timeout = self.settings.wiring.watchdog_timeout
        self._limits = [joint.max_effort for joint in self.settings.joints]
        self._driver = CommandWriter(self, self.settings)
        self._brake = Brake(self)
        self._takeovers = self.publisher(topics.TAKEOVER)
        self._beats = Inbox(self, String, topics.HEARTBEAT.name, best_effort(10))
        self._bell = Bell(self, self._beats)
        self._guarded: Heartbeat | None = None
        self._heard_at: float | None = None
        self._foreign = False
        self._acting = False
        self.tasks.every(0.05, self.serve_one)

    def turn(self) -> None:
        self._bell.wait(_PERIOD)
        # The time is read first, so that a stall of our own is not blamed on the controller.
        now = time.monotonic()
        for message in self._beats:
            self._hear(Heartbeat.loads(message.data, self._limits))
        if self._guarded and now - (self._heard_at or now) > self._timeout:
            self._driver.send(self._guarded.safe_effort, self.get_clock().now().nanoseconds)
            if not self._acting:
                self._take_over()
        self.tasks.do_one()

    def finish(self, crashed: bool) -> None:
        # Ctrl-C reaches every node at once. Stay until the controller has ended well, or has not.
        deadline = time.monotonic() + self._timeout + 0.5
        while self._guarded and not self._acting and not crashed and time.monotonic() < deadline:
            self.turn()
        if self._guarded and self._acting:
            self._driver.send_last(self._guarded.safe_effort, self.get_clock().now().nanoseconds)
            self._brake.wait(1.0)

    def health(self) -> Health:
        values = {"brake": self._brake.outcome}
        if self._acting:
            return Health(ERROR, "The controller went silent. Sending safe_effort.", values)
        if self._foreign:
            return Health(WARN, "The controller has other joints: use one configuration.", values)
        if self._heard_at is None:
            return Health(OK, "Waiting for the controller.", values)
        if not self._driver.heard:
            return Health(WARN, f"Nothing subscribes to {self._driver.topic}.", values)
        if self._brake.warning:
            return Health(WARN, self._brake.warning, values)
        return Health(OK, "Guarding." if self._guarded else "The controller is idle.", values)

    def _hear(self, beat: Heartbeat | None) -> None:
        self._foreign = beat is None
        if beat is None:
            return
        self._heard_at = time.monotonic()
        self._guarded = beat if beat.commanding else None
        if self._acting:
            self._acting = False
            self._brake.cancel()
            self.get_logger().info("A controller is back, so the watchdog stands down.")

    def _take_over(self) -> None:
        self._acting = True
        cause = (
            f"The controller was silent for over {self._timeout:g} s, so the watchdog took over."
        )
        self._brake.engage()
        self._takeovers.publish(String(data=cause))
        self.get_logger().error(cause)
        self.publish_health()
