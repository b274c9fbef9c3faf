"""A level force on the tool, at rest and in motion, while `payload.max` allows for a load."""

import math

import numpy as np

from benchmarks import page
from benchmarks.cell.station import Row, Station, one_arm, rows, station
from benchmarks.tracking.arms import ROBOTS
from radp_ros.errors import NotLearnable
from radp_ros.settings import column
from radp_ros.sim.tracking import as_request, through

HEADER = ("Arm", "Force (N)", "Noticed", "Median (s)", "Slowest (s)", "Yielded (rad)", "Met")
_PUSHES = 12
_SHARE = 0.2  # of its effort limit, on the joint that feels the push most
_LASTS = 0.5  # s


def measure(name: str) -> Row:
    cell, draw = station(name), np.random.default_rng(0)
    trials = []
    for number, pose in enumerate(cell.poses(_PUSHES, seed=4)):
        if number == _PUSHES // 2:
            cell.loop.rig.carry(ROBOTS[name].rated / 3)
            cell.move_to(cell.poses(1, seed=5)[0])
        if number % 2:
            path = through(cell.settings, np.array([cell.here, pose]))
            cell.loop.controller.follow(as_request(cell.settings, path))
            cell.loop.run(draw.uniform(0.3, 0.7) * path.end)
        else:
            cell.move_to(pose)
        trials.append(_push(cell, draw.uniform(0, math.tau)))
        cell.resume()
    forces, delays, ways = np.array(trials).T
    return [
        f"{forces.min():.0f} to {forces.max():.0f}",
        f"{np.isfinite(delays).sum()} of {_PUSHES}",
        *(f"{np.median(delays):.3f}", f"{delays.max():.3f}", f"{ways[::2].max():.2f}"),
        page.verdict(delays.max() <= 0.1),
    ]


def _push(cell: Station, bearing: float) -> tuple[float, float, float]:
    """Return the force, the time until it was called a collision, and how far a joint moved."""
    loop, plant, delay, way = cell.loop, cell.loop.rig, math.inf, 0.0
    if loop.controller.phase != "run":
        raise NotLearnable("stopped before the push", loop.status.cause, retry=False)
    began, start = loop.time, plant.position
    torque = np.array([math.cos(bearing), math.sin(bearing), 0.0]) @ cell.arm.tool_jacobian(start)
    force = _SHARE / np.abs(torque / column(cell.settings.joints, "max_effort")).max()
    plant.push(force * torque)
    while loop.time < began + _LASTS:
        loop.step()
        way = max(way, np.abs(plant.position - start).max())
        stopped = delay == math.inf and loop.controller.phase == "hold"
        if stopped and loop.status.cause.startswith("collision"):
            delay = loop.time - began
    plant.push(0 * torque)
    loop.run(2 * _LASTS)
    return force, delay, way


def section() -> str:
    return page.table(HEADER, rows(measure))


if __name__ == "__main__":
    one_arm(HEADER, measure)
