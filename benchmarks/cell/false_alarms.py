"""An hour of random paths and payloads, a quarter on each arm, with nothing in the way."""

import sys

import numpy as np

from benchmarks import page
from benchmarks.cell.station import Row, one_arm, rows, station
from benchmarks.tracking.arms import ROBOTS
from radp_ros.errors import NotLearnable
from radp_ros.sim.tracking import through

HEADER = ("Arm", "Minutes", "Paths", "Refused", "Changes of load", "False alarms", "Met")
_MINUTES = 15


def measure(name: str, minutes: float) -> Row:
    cell, draw = station(name), np.random.default_rng(0)
    loop, heaviest = cell.loop, cell.settings.arm.payload_max
    end, paths, refused, changes, alarms = loop.time + 60 * minutes, 0, 0, 0, []
    while loop.time < end:
        if draw.random() < 0.4:
            loop.rig.carry(draw.choice([0.0, heaviest, *draw.uniform(0, heaviest, 2)]))
            changes += 1
        loop.run(draw.uniform(0.0, 0.5))
        paths += 1
        stops = np.vstack([cell.here, cell.poses(1, seed=100 + paths)])
        try:
            cell.follow(through(cell.settings, stops, pace=draw.uniform(0.2, 0.9)))
        except NotLearnable:
            refused += loop.controller.phase == "run"
        if loop.controller.phase != "run":
            alarms.append(f"at {loop.time:.0f} s, {loop.status.cause}")
            cell.resume()
    first = f" (first {alarms[0]})" if alarms else ""
    return [paths, refused, changes, f"{len(alarms)}{first}", page.verdict(not alarms)]


def section() -> str:
    return page.table(HEADER, rows(measure, [(name, _MINUTES) for name in ROBOTS]))


if __name__ == "__main__":
    one_arm(HEADER, measure, float(sys.argv[2]) if sys.argv[2:] else 1)
