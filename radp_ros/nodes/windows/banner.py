"""The controller's phase, warnings and tracking error, across the top of rqt's window."""

import html
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from python_qt_binding.QtCore import Qt, QTimer
from python_qt_binding.QtWidgets import QLabel, QSizePolicy, QToolBar
from rclpy.node import Node
from std_msgs.msg import Empty, Float64

from radp_ros.nodes.common.base import reliable
from radp_ros.nodes.common.health import ERROR, OK, WARN
from radp_ros.nodes.common.inbox import Inbox
from radp_ros.nodes.common.topics import DIAGNOSTICS, PLOT_ERROR, WINDOW

_COLOURS = {OK: "#c8e6c9", WARN: "#ffe082", ERROR: "#ef9a9a"}
_FONT = "font: 14pt; padding: 2px 8px"
_HEIGHT = 56  # pixels: two lines
_PERIOD = 250  # ms between looks, at which a changing figure can still be read
_SILENT = 12  # looks with no word, in which six were due
_DEPTH = 100  # messages, since every node of the robot may report on the topic


class Banner:
    """`window` is a QMainWindow."""

    def __init__(self, window: Any, node: Node) -> None:
        self._controller = f"{node.get_namespace().rstrip('/')}/controller_node"
        self._inbox = Inbox(node, DiagnosticArray, DIAGNOSTICS.name, reliable(_DEPTH))
        self._errors = Inbox(node, Float64, PLOT_ERROR.name, reliable(_DEPTH))
        self._window, self._node, self._looks = window, node, 0
        self._sign: Inbox | None = None
        self._label = QLabel(textFormat=Qt.PlainText, wordWrap=True, minimumHeight=_HEIGHT)
        self._label.setSizePolicy(QSizePolicy.Expanding, QSizePolicy.Ignored)
        self._figure = QLabel(styleSheet=_FONT)
        self._show(WARN, "Waiting for the controller.")
        bar = QToolBar(movable=False, objectName="radp_banner")
        bar.addWidget(self._label)
        bar.addWidget(self._figure)
        window.addToolBar(bar)
        self._timer = QTimer(window, timeout=self._look)
        self._timer.start(_PERIOD)

    def _look(self) -> None:
        if not self._node.context.ok():  # rqt shuts ROS down before its last events.
            return
        if self._sign is None and self._window.isVisible():  # A simulation waits for this.
            self._sign = Inbox(self._node, Empty, WINDOW.name, reliable(1))
        self._looks += 1
        errors = [message.data for message in self._errors]
        self._figure.setText(f"Error {max(errors):7.2f} mrad" if errors else "")
        for message in self._inbox:
            for status in message.status:
                if status.name == self._controller:
                    self._looks = 0
                    self._show(ord(status.level), status.message)
        if self._looks == _SILENT:
            self._show(ERROR, "The controller is silent.")

    def _show(self, level: int, text: str) -> None:
        self._label.setText(text)
        self._label.setToolTip(html.escape(text))
        colour = _COLOURS.get(level, _COLOURS[ERROR])
        self._label.setStyleSheet(f"background: {colour}; color: black; {_FONT}")
