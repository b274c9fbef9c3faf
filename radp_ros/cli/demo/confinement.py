"""A ROS environment that cannot reach another computer, nor a robot on this one."""

import contextlib
import os
import secrets
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path

# Discovery servers, static peers, transport profiles, routers and keys all come in this way.
_PREFIXES = ("ROS_", "RMW_", "FASTRTPS_", "FASTDDS_", "CYCLONEDDS_", "ZENOH_", "NDDS_")
_HARMLESS = ("ROS_DISTRO", "ROS_VERSION", "ROS_PYTHON_VERSION")
_DOMAINS = range(30, 100)
"""Above the small numbers that people pick, and below the ports that Linux hands out."""


def confined(environment: Mapping[str, str], logs: Path) -> dict[str, str]:
    """Return `environment` with discovery on this computer only, in a domain that it is not in."""
    kept = {
        name: value
        for name, value in environment.items()
        if name in _HARMLESS or not name.startswith(_PREFIXES)
    }
    theirs = environment.get("ROS_DOMAIN_ID", "").strip().lstrip("0")
    kept["ROS_DOMAIN_ID"] = secrets.choice([str(n) for n in _DOMAINS if str(n) != theirs])
    kept["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if not _knows_discovery_range():
        kept["ROS_LOCALHOST_ONLY"] = "1"
    kept["SKIP_DEFAULT_XML_FILE"] = "1"  # Fast DDS reads a profile from the working folder.
    kept["ROS_LOG_DIR"] = str(logs)
    return kept


@contextlib.contextmanager
def confinement(logs: Path) -> Iterator[None]:
    """Confine the nodes of this process and of its children."""
    before = dict(os.environ)
    _replace_environment(confined(before, logs))
    try:
        yield
    finally:
        _replace_environment(before)


def _replace_environment(environment: Mapping[str, str]) -> None:
    for name in set(os.environ) - set(environment):
        del os.environ[name]
    os.environ.update(environment)


def _knows_discovery_range() -> bool:
    """Humble knows only the older switch, and later releases warn of it. In doubt, say no.

    Iron brought the newer one, and with it this module of rclpy.
    """
    return any((Path(entry) / "rclpy/type_description_service.py").is_file() for entry in sys.path)
