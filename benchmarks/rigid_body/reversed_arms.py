"""Described arms with a motor wired the wrong way round, from the first command to the verdict."""

from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks import page, workers
from benchmarks.tracking.arms import ROBOTS, arm_case
from radp_ros.settings import column
from radp_ros.sim.loop import Loop

PLANTS: dict[str, dict[str, Any]] = {
    "Rigid": {},
    "A fifth of the friction": {"coulomb": 0.2, "stiction": 0.28, "viscous": 0.2},
    "30 Hz, link encoders": {"resonance": 30.0, "encoder_side": "link"},
}
_PATIENCE, _AFTER = 12.0, 1.0  # s until the verdict, and after it.


def reversal(name: str, plant: str, wrong: int) -> tuple[bool, float, float]:
    """Return whether the joint is named, and any joint's most travel and share of its top speed."""
    settings, sim = arm_case(name)
    loop = Loop(settings, replace(sim, **PLANTS[plant]))
    signs, deliver = np.where(np.arange(len(settings.joints)) == wrong, -1, 1), loop.rig.send
    loop.rig.send = lambda torque: deliver(signs * torque)
    loop.start()
    loop.run_until(lambda: loop.controller.phase in ("hold", "fault"), _PATIENCE)
    loop.run(_AFTER)
    trace, named = loop.trace(), f"Set {settings.names[wrong]}.sign" in loop.status.cause
    speed = np.abs(trace.velocity) / column(settings.joints, "max_velocity")
    return named, float(np.abs(trace.position - trace.position[0]).max()), float(speed.max())


def row(plant: str) -> list[str]:
    cases = [(name, plant, j) for name, arm in ROBOTS.items() for j in range(len(arm.centre))]
    named, travel, speed = np.transpose(workers.each(reversal, cases))
    shares = (f"{np.median(it):.2f}, {it.max():.2f}" for it in (travel, speed))
    return [plant, f"{named.sum():.0f} of {len(cases)}", *shares, str((speed > 1).sum())]


def section() -> str:
    header = ["Plant", "Named", "Travel (rad)", "Speed over its limit", "Pass a speed limit"]
    return page.table(header, map(row, PLANTS))
