"""An arm that never explores, and learns from a minute of picking and placing."""

import sys
from collections.abc import Iterator

import numpy as np

from benchmarks import page
from benchmarks.cell.station import Row, Station, mrad, one_arm, rows
from benchmarks.tracking.arms import ROBOTS, arm_case, running, workspace
from benchmarks.tracking.tracking import rms
from radp_ros.sim.loop import Loop
from radp_ros.sim.tracking import Tracked

HEADER = (
    "Arm", "Part (kg)", "First policy (s)", "On the job, before (mrad)", "After", "Factor",
    "On other paths, before (mrad)", "After", "Met",
)  # fmt: skip
_SECONDS = 60.0
_OTHER_PATHS = 6
_PART = 0.2  # of the rated payload
_PICK = (-0.5, 0.3, -0.2, 0.2, 0.3, -0.2, -0.3)
_PLACE = (0.5, 0.4, -0.4, -0.1, -0.2, 0.3, 0.4)
_LIFT = (0.0, -0.4, -0.1, 0.2, 0.1, 0.1, 0.0)
"""Each joint's offset from the middle of its workspace, as a share of the way to the edge."""


def measure(name: str, part: float) -> Row:
    untaught, cell = _station(name, part), _station(name, part)
    untaught.loop.learner = None
    _cycle(untaught, part)
    job_before, others_before = rms(_cycle(untaught, part)), _other_paths(untaught)
    loop, began, first = cell.loop, cell.loop.time, "none"
    while loop.time < began + _SECONDS:
        for _ in _moves(cell, part):
            if first == "none" and loop.controller.policy is not None:
                first = f"{loop.time - began:.0f}"
            if loop.time >= began + _SECONDS:
                loop.learner = None
    job, others = rms(_cycle(cell, part)), _other_paths(cell)
    return [
        first if first != "none" else f"none ({loop.status.refusal})",
        *(mrad(job_before), mrad(job), f"{job_before / job:.1f}"),
        *(mrad(others_before), mrad(others)),
        page.verdict(job_before >= 5 * job and others <= others_before),
    ]


def _station(name: str, part: float) -> Station:
    settings, sim = arm_case(name, **{"learning.from_job": True, "payload.max": 1.5 * part})
    return Station(running(Loop(settings, sim)), settings)


def _moves(cell: Station, part: float) -> Iterator[Tracked]:
    """Go down to the part, lift it, cross over, put it down and rise again."""
    lower, upper = workspace(cell.settings)
    pick, place, lift = (np.array(shares[: len(lower)]) for shares in (_PICK, _PLACE, _LIFT))
    for shares, load in ((pick, part), (place, 0.0)):
        at, above = (lower + (upper - lower) * (1 + s) / 2 for s in (shares, shares + lift))
        yield cell.move_to(above, dwell=0.0)
        yield cell.move_to(at)
        cell.loop.rig.carry(load)
        cell.loop.run(0.3)
        yield cell.move_to(above, dwell=0.0)


def _cycle(cell: Station, part: float) -> list[Tracked]:
    return list(_moves(cell, part))


def _other_paths(cell: Station) -> float:
    return rms([cell.move_to(pose) for pose in cell.poses(_OTHER_PATHS, seed=6)])


def section() -> str:
    parts = [(name, round(_PART * robot.rated, 2)) for name, robot in ROBOTS.items()]
    return page.table(HEADER, rows(measure, [*((name, 0) for name in ROBOTS), *parts]))


if __name__ == "__main__":
    one_arm(HEADER, measure, float(sys.argv[2]) if sys.argv[2:] else 0)
