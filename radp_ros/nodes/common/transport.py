"""Keeps our nodes out of Fast DDS's shared memory. This module does not import rclpy.

A process that is killed there leaves its queues behind, and whoever publishes to it next can block
for a second or more. That may be the driver or the watchdog, just when the safe torque is due.
Over UDP a dead receiver costs nothing. Peers fall back to UDP by themselves.
"""

import contextlib
import os
import tempfile
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path

_USERS_OWN = (
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_BUILTIN_TRANSPORTS",
    "ROS2_EASY_MODE",
)
_IRON, _KILTED = 4, 9  # rclpy's major versions
_PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<transport_descriptors><transport_descriptor>
<transport_id>radp_udp</transport_id><type>UDPv4</type>{transport}
</transport_descriptor></transport_descriptors>
<participant profile_name="radp" is_default_profile="true"><rtps>
<userTransports><transport_id>radp_udp</transport_id></userTransports>
<useBuiltinTransports>false</useBuiltinTransports>{discovery}
</rtps></participant></profiles>"""
# ROS adds shared memory to any profile when it confines discovery, so the profile must do that.
_LOOPBACK_ONLY = "<interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>"
_LOCAL_PORTS = "<maxInitialPeersRange>32</maxInitialPeersRange>"
_LOCAL_PEERS = """<builtin><metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>
<initialPeersList><locator><udpv4><address>127.0.0.1</address></udpv4></locator></initialPeersList>
</builtin>"""


def udp_profile(environment: Mapping[str, str], version: int) -> tuple[str, dict[str, str]] | None:
    """Return a profile with the same discovery as `environment`, and the variables that it needs.

    Return None where the user has chosen the transport. `version` is rclpy's major version.
    """
    get = environment.get
    if any(map(get, _USERS_OWN)) or not get("RMW_IMPLEMENTATION", "fastrtps").count("fastrtps"):
        return None
    old_switch = get("ROS_LOCALHOST_ONLY") == "1" and version < _KILTED
    if version < _IRON and old_switch:
        return _PROFILE.format(transport=_LOOPBACK_ONLY, discovery=""), {"ROS_LOCALHOST_ONLY": ""}
    if version < _IRON or not (old_switch or get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"):
        return _PROFILE.format(transport="", discovery=""), {}
    if get("ROS_STATIC_PEERS"):
        return None
    changes = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT", "ROS_LOCALHOST_ONLY": ""}
    return _PROFILE.format(transport=_LOCAL_PORTS, discovery=_LOCAL_PEERS), changes


@contextlib.contextmanager
def udp_only() -> Iterator[None]:
    """A context that is started, and its first node made, in here uses no shared memory."""
    version = _rclpy_version()
    chosen = udp_profile(os.environ, version) if version else None
    in_folder = any(Path().glob("DEFAULT_FAST*_PROFILES.xml"))
    if chosen is None or (in_folder and os.environ.get("SKIP_DEFAULT_XML_FILE") != "1"):
        yield
        return
    profile, changes = chosen
    with tempfile.NamedTemporaryFile("w", prefix="radp-", suffix=".xml") as file:
        file.write(profile)
        file.flush()
        changes[_USERS_OWN[0 if version >= _KILTED else 1]] = file.name
        before = {name: os.environ.get(name, "") for name in changes}
        _set(changes)
        try:
            yield
        finally:
            _set(before)


def uses_shared_memory(process: int | str = "self") -> bool:
    """Return whether a process has mapped one of Fast DDS's segments. Only Linux can tell."""
    with contextlib.suppress(OSError):
        return "/dev/shm/fast" in Path(f"/proc/{process}/maps").read_text(errors="replace")
    return False


def _rclpy_version() -> int:
    with contextlib.suppress(metadata.PackageNotFoundError, ValueError):
        return int(metadata.version("rclpy").partition(".")[0])
    return 0


def _set(variables: Mapping[str, str]) -> None:
    for name, value in variables.items():
        if value:
            os.environ[name] = value
        else:
            os.environ.pop(name, None)
