"""Opens rqt with our layout, once what it shows exists. The launch files run this.

rqt_plot drops a curve whose topic it has not yet discovered. So rqt runs in this process, where it
inherits the ROS graph that was waited for, instead of discovering it again while it loads.
"""

import argparse
import contextlib
import json
import os
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from radp_ros.nodes.common.topics import DIAGNOSTICS
from radp_ros.nodes.windows.perspective import Layout, perspective, plotted_fields, tuned_nodes

_PATIENCE = 30.0  # s; with no learner, its topic never comes.
_NICENESS = 5  # Its plots can fill a core, and the control loop must come first.


def missing(node: Node, layout: Layout) -> list[str]:
    """Return the layout's topics and nodes that are not on the graph."""
    topics = {field.rpartition("/")[0] for field in plotted_fields(layout)}
    services = {name for name, _ in node.get_service_names_and_types()}
    return [
        *(topic for topic in sorted(topics) if not node.count_publishers(topic)),
        *(name for name in tuned_nodes(layout) if f"{name}/list_parameters" not in services),
    ]


def _show(node: Node, layout_file: Path) -> int:
    """Run rqt until its window is closed."""
    from rqt_gui.main import Main

    banners: list[object] = []

    class WithBanner(Main):
        def create_application(self, argv: list[str]) -> Any:
            application = super().create_application(argv)
            # rqt chooses the Qt binding, and makes its window before the first event.
            from python_qt_binding.QtCore import QTimer
            from python_qt_binding.QtWidgets import QMainWindow

            from radp_ros.nodes.windows.banner import Banner

            def add_banner() -> None:
                windows = (w for w in application.topLevelWidgets() if isinstance(w, QMainWindow))
                banners.extend(Banner(window, node) for window in windows)

            QTimer.singleShot(0, add_banner)
            return application

    return int(WithBanner().main(["rqt", "--perspective-file", str(layout_file)]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--joints", type=int, default=1)
    joints = parser.parse_args(remove_ros_args()[1:]).joints
    with contextlib.suppress(OSError, AttributeError):
        os.nice(_NICENESS)
    # The runtime monitor would look for the diagnostics inside the namespace.
    arguments = [*sys.argv, "--ros-args", "-r", f"diagnostics:={DIAGNOSTICS.name}"]
    # rqt closes its window on SIGINT and then shuts ROS down itself.
    rclpy.init(args=arguments, signal_handler_options=SignalHandlerOptions.NO)
    node = Node("rqt_window")
    layout = perspective(node.get_namespace(), joints)
    deadline = time.monotonic() + _PATIENCE
    while (absent := missing(node, layout)) and time.monotonic() < deadline:
        time.sleep(0.05)
    if absent:
        node.get_logger().warning(f"Opening rqt without {', '.join(absent)}.")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "radp.perspective")
        path.write_text(json.dumps(layout))
        return _show(node, path)


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        sys.exit(main())
