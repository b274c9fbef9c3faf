"""Keeps the ROS traffic of tests and benchmarks on this computer."""

import contextlib
import ctypes
import os
import socket
import struct
import sys
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

from radp_ros.cli.demo.confinement import confinement

_CLONE_NEWNET = 0x40000000
_SIOCSIFFLAGS = 0x8914
_IFF_UP = 1
# What `ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST` sets up, without shared memory. That reaches across
# private networks, and keeps what a killed process left in it.
_PROFILE = """<profiles xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles">
<transport_descriptors><transport_descriptor><transport_id>udp</transport_id><type>UDPv4</type>
<maxInitialPeersRange>32</maxInitialPeersRange></transport_descriptor></transport_descriptors>
<participant profile_name="radp" is_default_profile="true"><rtps>
<userTransports><transport_id>udp</transport_id></userTransports>
<useBuiltinTransports>false</useBuiltinTransports><builtin>
<metatrafficUnicastLocatorList><locator/></metatrafficUnicastLocatorList>
<initialPeersList><locator><udpv4><address>127.0.0.1</address></udpv4></locator></initialPeersList>
</builtin></rtps></participant></profiles>"""


@contextlib.contextmanager
def isolation(logs: Path) -> Iterator[None]:
    """Give this thread, and all that it starts, a ROS domain on this computer only.

    Where the system allows it, they also get a network that has nothing but loopback.
    """
    with confinement(logs), _private_network():
        (profile := logs / "udp.xml").write_text(_PROFILE)
        prefix = "FASTDDS" if int(metadata.version("rclpy").split(".")[0]) >= 9 else "FASTRTPS"
        os.environ[f"{prefix}_DEFAULT_PROFILES_FILE"] = str(profile)
        os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "SYSTEM_DEFAULT"
        yield


@contextlib.contextmanager
def _private_network() -> Iterator[None]:
    if sys.platform != "linux":
        yield
        return
    import fcntl

    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net") as original:
        # Entering the present network tests that we could come back to it.
        if libc.setns(original.fileno(), _CLONE_NEWNET) or libc.unshare(_CLONE_NEWNET):
            yield
            return
        try:
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as handle:
                fcntl.ioctl(handle, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
            yield
        finally:
            if libc.setns(original.fileno(), _CLONE_NEWNET):
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
