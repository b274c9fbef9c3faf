"""What the controller shows: its phase, its log, its diagnostics and the curves for rqt_plot."""

import time
from collections.abc import Sequence

from std_msgs.msg import String

from radp_ros.control.controller import Controller
from radp_ros.control.messages import Command, Reply, Status
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode
from radp_ros.nodes.common.health import ERROR, OK, WARN, Health, sentence
from radp_ros.nodes.controller.curves import Curves

_DISCOVERY = 3.0  # s after the start in which absent peers are normal, and not worth a log line


class Display:
    def __init__(self, node: RadpNode, controller: Controller) -> None:
        self._node = node
        self._phases = node.publisher(topics.PHASE)
        self._curves = Curves(node, controller)
        self._unlogged: list[str] = []
        self._refusal = self._target_refusal = ""
        self._warned: set[str] = set()
        self._begun = time.monotonic()

    def announce(self, phase: str) -> None:
        self._phases.publish(String(data=phase))
        self._unlogged.append(phase)

    def note_target(self, reply: Reply) -> None:
        refusal = "" if reply.ok else f"Target refused. {sentence(reply.message)}"
        if refusal and refusal != self._target_refusal:
            self._node.get_logger().warning(refusal)
        self._target_refusal = refusal

    def show(self, status: Status, command: Command | None) -> None:
        """Publish the curves that somebody watches, and log what is new."""
        self._curves.publish(status, command)
        if status.refusal != self._refusal:
            self._refusal, self._target_refusal = status.refusal, ""
            if status.refusal:
                self._node.get_logger().warning(f"Policy refused. {sentence(status.refusal)}")
        if self._unlogged:
            self._log_phases(status)

    def health(self, status: Status, wiring: Sequence[str], brake: str) -> Health:
        """Return the diagnostics. `wiring` has the node's own warnings; empty ones are left out."""
        warnings = [sentence(text) for text in (*status.warnings, *wiring) if text]
        if time.monotonic() - self._begun > _DISCOVERY:
            for text in warnings:
                if text not in self._warned:
                    self._node.get_logger().warning(text)
            self._warned = set(warnings)
        level = ERROR if status.phase == "fault" else WARN if warnings else OK
        values = {
            "phase": status.phase,
            "cause": status.cause,
            "last refusal": self._target_refusal or status.refusal,
            "rate [Hz]": status.rate,
            "lag [ms]": None if status.lag is None else 1e3 * status.lag,
            "target [rad]": status.target,
            "run": status.run,
            "round": status.round,
            "explored [s]": status.explored,
            "coverage": status.coverage,
            "excitation": status.excitation,
            "brake": brake,
        }
        return Health(level, " ".join([_headline(status), *warnings]), values)

    def _log_phases(self, status: Status) -> None:
        logger = self._node.get_logger()
        for phase in self._unlogged[:-1]:
            logger.info(f"Phase {phase}.")
        self._unlogged.clear()
        if status.phase == "fault":  # rclpy binds each line of code to one severity.
            logger.error(_headline(status))
        else:
            logger.info(_headline(status))
        self._node.publish_health()


def _headline(status: Status) -> str:
    return f"Phase {status.phase}. {sentence(status.cause)}".rstrip()
