"""Opens RViz on the arm. The launch files run this.

RViz shows nothing until it is told a frame that exists, and only the URDF knows its root's name.
So this waits for the URDF.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import rclpy
import yaml
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from radp_ros.description import Description
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.description import DescriptionTopic
from radp_ros.resources import shared_file

_PATIENCE = 5.0  # s after which we say what we wait for
_VIEW = 2.0  # The camera's distance, in lengths of the arm.
_SHORTEST = 0.3  # m; a URDF gives its last link no length, so a single joint has none


def configuration(description: Description, urdf_topic: str, marker_topic: str) -> dict[str, Any]:
    """Return the shipped configuration, fitted to an arm."""
    config: dict[str, Any] = yaml.safe_load(shared_file("config/radp.rviz").read_text("utf-8"))
    manager = config["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = description.root
    displays = {display["Name"]: display for display in manager["Displays"]}
    displays["Arm"]["Description Topic"]["Value"] = urdf_topic
    displays["Exploration"]["Topic"]["Value"] = marker_topic
    length = sum(sum(x * x for x in joint.origin.xyz) ** 0.5 for joint in description.joints)
    view = manager["Views"]["Current"]
    view["Distance"], view["Focal Point"]["Z"] = _VIEW * max(length, _SHORTEST), length / 3
    return config


def _await_description(node: Node, topic: str) -> Description:
    heard: list[Description] = []
    source = DescriptionTopic(node, topic, heard.append)
    said, deadline = "", time.monotonic() + _PATIENCE
    while not heard:
        rclpy.spin_once(node, timeout_sec=0.1)
        if time.monotonic() > deadline and source.warning not in (said, ""):
            node.get_logger().warning(said := source.warning)
    return heard[0]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--description-topic", default=topics.DESCRIPTION.name)
    parser.add_argument("--rviz", default="rviz2", help="the executable")
    own = remove_ros_args()
    options = parser.parse_args(own[1:])
    rclpy.init()
    node = Node("rviz_window")
    description = _await_description(node, options.description_topic)
    names = map(node.resolve_topic_name, (options.description_topic, topics.MARKERS.name))
    config = configuration(description, *names)
    node.destroy_node()
    rclpy.try_shutdown()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "radp.rviz")
        path.write_text(json.dumps(config), "utf-8")
        with subprocess.Popen([options.rviz, "-d", str(path), *sys.argv[len(own) :]]) as rviz:
            try:
                return rviz.wait()
            finally:
                rviz.terminate()


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        sys.exit(main())
