"""Keeps the ROS traffic of tests and benchmarks on this computer."""

import contextlib
import ctypes
import os
import socket
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

from radp_ros.cli.demo.confinement import confinement
from radp_ros.nodes.common.transport import udp_only

_CLONE_NEWNET = 0x40000000
_SIOCSIFFLAGS = 0x8914
_IFF_UP = 1


@contextlib.contextmanager
def isolation(logs: Path, shared_memory: bool = False) -> Iterator[None]:
    """Give this thread, and all that it starts, a ROS domain on this computer only.

    Where the system allows it, they also get a network that has nothing but loopback. Shared memory
    would reach across that; with `shared_memory`, each process is left to its own default.
    """
    transport = contextlib.nullcontext() if shared_memory else udp_only()
    with confinement(logs), _private_network(), transport:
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
