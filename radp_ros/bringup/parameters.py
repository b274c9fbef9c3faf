"""Writes parameters for rclpy, which is stricter about a file than our own reader."""

import json
from collections.abc import Mapping
from typing import Any


def parameter_file(values: Mapping[str, Any]) -> str:
    """JSON is YAML with all text in quotes, so that ROS cannot take a joint `y` for "yes"."""
    given = {key: value for key, value in values.items() if value not in (None, [], ())}
    return json.dumps({"/**": {"ros__parameters": given}}, ensure_ascii=False, indent=1)
