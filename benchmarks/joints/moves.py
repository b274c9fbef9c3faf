"""Sending a running loop to a new target, as a user of `radp/target` would."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from radp_ros.arrays import Array
from radp_ros.policy.policy import Policy
from radp_ros.sim.loop import Loop

_PATIENCE = 120.0
"""Simulated seconds."""


def wait_for_rest(loop: Loop) -> str:
    """Run until the controller is in a phase that only a call ends, and return it."""
    loop.run_until(lambda: loop.controller.phase in ("run", "hold", "fault"), _PATIENCE)
    return loop.controller.phase


def running_policy(loop: Loop) -> Policy | None:
    """Return what is known for the present target, if the phase is `run`."""
    known, status = loop.controller.policy, loop.status
    if known is None or status.phase != "run":
        return None
    here = [point for point in known.points if np.allclose(point.target, status.target, 0, 1e-4)]
    return replace(known, points=(here[-1],))


def move(loop: Loop, names: Sequence[str], target: Sequence[float] | Array) -> str:
    """Go to `target`, and return the phase in which the move ends."""
    reply = loop.controller.set_target(dict(zip(names, map(float, target), strict=True)), loop.time)
    if not reply.ok:
        raise RuntimeError(f"The target {target} was refused: {reply.message}")
    return wait_for_rest(loop)


def seconds_explored(loop: Loop) -> float:
    """Return the time spent in `explore` so far, by the trace and not by `Status`."""
    trace = loop.trace()
    return float(np.diff(trace.time)[trace.phase[:-1] == "explore"].sum())
