"""Weighing the payload on request. Moving there and back takes friction out of the result."""

from collections.abc import Generator
from functools import reduce
from itertools import pairwise

import numpy as np

from radp_ros.control.arm.loop import ArmLoop
from radp_ros.control.messages import Reply
from radp_ros.planning.goal import Refused
from radp_ros.planning.trajectory import Trajectory, at_rest, join
from radp_ros.settings import column

_REACH = 0.5
"""How far each joint moves each way, as a share of its region: by default 0.05 rad."""
_TIMES = (0.0, 0.75, 2.25, 3.0)
"""s at which the arm is here, above, below, and here again. As long is spent going each way."""
_AT_THE_BOUND = 0.995
"""The share of `payload.max` from which the estimate counts as cut off."""


def weigh(loop: ArmLoop) -> Generator[None, None, Reply]:
    """Yield once a tick until the payload is weighed, or cannot be."""
    follower, envelope, here = loop.follower, loop.follower.envelope, loop.follower.destination
    reach = _REACH * column(loop.known.joints, "region_position")
    bounds = envelope.including(here)
    ends = np.clip([here + reach, here - reach], bounds.lower, bounds.upper)
    stops = zip(_TIMES, map(at_rest, (here, *ends, here)), strict=True)
    legs = (join(t0, first, t1 - t0, last) for (t0, first), (t1, last) in pairwise(stops))
    path = reduce(Trajectory.then, legs)
    try:
        yield from bounds.check(path, 0.0)
        if envelope.clearance is not None:
            yield from envelope.clearance.check(path)
    except Refused as refusal:
        return Reply(False, f"There is no room to weigh here. {refusal}")
    observer = loop.known.observer
    assert observer is not None
    observer.start_weighing()
    follower.play(path)
    try:
        while not follower.resting:
            yield
    finally:
        mass = float(observer.finish_weighing()[0])
    most = loop.known.settings.arm.payload_max
    if mass >= _AT_THE_BOUND * most:
        return Reply(True, f"The payload weighs {most:g} kg, which is `payload.max`, or more.")
    return Reply(True, f"The payload weighs {mass:.3f} kg.")
