"""A small motion to either side of where the arm stands: just enough to break friction."""

from collections.abc import Generator
from functools import reduce
from itertools import pairwise

import numpy as np

from radp_ros.control.arm.loop import ArmLoop
from radp_ros.planning.trajectory import Trajectory, at_rest, join
from radp_ros.settings import column

_REACH = 0.5
"""How far each joint moves each way, as a share of its region: by default 0.05 rad."""
_STROKE = 1.5
"""s from one side to the other. From the middle takes half, so as long is spent going each way."""


def sway(loop: ArmLoop, cycles: int) -> Generator[None, None, Trajectory]:
    """Yield once a tick while the path is checked, and return it or raise `Refused`."""
    envelope, here = loop.follower.envelope, loop.follower.destination
    reach = _REACH * column(loop.known.joints, "region_position")
    bounds = envelope.including(here)
    ends = list(np.clip([here + reach, here - reach], bounds.lower, bounds.upper))
    times = _STROKE * np.clip(np.arange(2 * cycles + 2) - 0.5, 0, 2 * cycles)
    stops = zip(times, map(at_rest, (here, *ends * cycles, here)), strict=True)
    legs = (join(t0, first, t1 - t0, last) for (t0, first), (t1, last) in pairwise(stops))
    path = reduce(Trajectory.then, legs)
    yield from bounds.check(path, 0.0)
    if envelope.clearance is not None:
        yield from envelope.clearance.check(path)
    return path
