"""Keeps page faults out of the control loop. This module does not import rclpy.

glibc gives each large block back to the system as soon as it is freed. Taking a long trajectory
then spends 4 ms on fresh pages, against 0.6 ms on copying.
"""

import contextlib
import ctypes

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # from malloc.h
_RESERVE = 16 << 20  # bytes: all the copies of the longest trajectory for seven joints


def reserve_memory() -> None:
    """Touch a reserve of heap, and keep it. Other C libraries are left as they are."""
    with contextlib.suppress(OSError, AttributeError, TypeError):
        mallopt = ctypes.CDLL(None).mallopt
        if mallopt(_MMAP_THRESHOLD, 2 * _RESERVE) and mallopt(_TRIM_THRESHOLD, 4 * _RESERVE):
            bytearray(b"\1") * _RESERVE
