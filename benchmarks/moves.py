"""Sending a running loop to a new target, as a user of `radp/target` would."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.simulation.loop import Loop

_PATIENCE = 120.0
"""Simulated seconds."""


def wait_for_rest(loop: Loop) -> str:
    """Run until the controller is in a phase that only a call ends, and return it."""
    loop.run_until(lambda: loop.controller.phase in ("run", "hold", "fault"), _PATIENCE)
    return loop.controller.phase


def runs_policy_for(loop: Loop, target: Sequence[float] | Array) -> bool:
    policy = loop.controller.policy
    running = loop.controller.phase == "run" and policy is not None
    return running and np.allclose(policy.place.target, target, 0, 1e-6)


def move(loop: Loop, names: Sequence[str], target: Sequence[float] | Array) -> bool:
    """Go to `target`, and return whether a policy for it then runs."""
    reply = loop.controller.set_target(dict(zip(names, map(float, target), strict=True)), loop.time)
    if not reply.ok:
        raise RuntimeError(f"The target {target} was refused: {reply.message}")
    loop.step()
    wait_for_rest(loop)
    return runs_policy_for(loop, target)


def seconds_explored(loop: Loop) -> float:
    """Return the time spent in `explore` so far, by the trace and not by `Status`."""
    trace = loop.trace()
    return float(np.diff(trace.time)[trace.phase[:-1] == "explore"].sum())
