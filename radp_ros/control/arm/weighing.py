"""Weighing the payload on request. Moving there and back takes friction out of the result."""

from collections.abc import Generator

from radp_ros.control.arm.excitation.sway import sway
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.control.messages import Reply
from radp_ros.planning.goal import Refused

_AT_THE_BOUND = 0.995
"""The share of `payload.max` from which the estimate counts as cut off."""


def weigh(loop: ArmLoop) -> Generator[None, None, Reply]:
    """Yield once a tick until the payload is weighed, or cannot be."""
    try:
        path = yield from sway(loop, 1)
    except Refused as refusal:
        return Reply(False, f"There is no room to weigh here. {refusal}")
    observer = loop.known.observer
    assert observer is not None
    observer.start_weighing()
    loop.follower.play(path)
    try:
        while not loop.follower.resting:
            yield
    finally:
        mass = float(observer.finish_weighing()[0])
    most = loop.known.settings.arm.payload_max
    if mass >= _AT_THE_BOUND * most:
        return Reply(True, f"The payload weighs {most:g} kg, which is `payload.max`, or more.")
    return Reply(True, f"The payload weighs {mass:.3f} kg.")
