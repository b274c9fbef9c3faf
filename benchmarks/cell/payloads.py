"""Each arm picks up a third of its rated payload at rest, carries it, and puts it down."""

import numpy as np

from benchmarks import page
from benchmarks.cell.station import Row, Station, mrad, one_arm, rows, station
from benchmarks.tracking.arms import ROBOTS
from radp_ros.control.estimation.states import Reading
from radp_ros.planning.trajectory import Trajectory
from radp_ros.sim.tracking import NOTICE, Tracked

HEADER = (
    "Arm", "Load (kg)", "Found at 2 s, and at the end", "Found once put down", "Sag (rad)",
    "Error unloaded (mrad)", "Loaded", "Put down", "Met",
)  # fmt: skip
_GRIP = 0.5  # s at rest after the load changes
_GRACE = 2.0  # s after the change, from which the error counts


def measure(name: str) -> Row:
    cell, mass = station(name), ROBOTS[name].rated / 3
    path = cell.round_trip(3, seed=3)
    unloaded, _, _ = _carrying(cell, 0.0, path)
    loaded, (early, found), sag = _carrying(cell, mass, path)
    after, (_, left), _ = _carrying(cell, 0.0, path)
    weighed = max(abs(found - mass), left) <= 0.05 * mass
    return [
        *(f"{mass:.3f}", f"{early:.3f}, {found:.3f}", f"{left:.3f}", f"{sag:.3f}"),
        *map(mrad, (unloaded, loaded, after)),
        page.verdict(weighed and max(loaded, after) <= 3 * unloaded and sag < 0.1),
    ]


def _carrying(cell: Station, mass: float, path: Trajectory) -> tuple[float, list[float], float]:
    """Return the RMS error after the grace, the estimates then and at the end, and the sag."""
    loop, estimates, sag = cell.loop, [], 0.0
    began, here, deliver = loop.time, cell.here, loop.driver

    def watch(reading: Reading) -> list[Reading]:
        if not estimates and loop.time >= began + _GRACE:
            estimates.append(_estimate(cell))
        return deliver(reading)

    loop.driver = watch
    loop.rig.carry(mass)
    while loop.time < began + _GRIP:
        loop.step()
        sag = max(sag, np.abs(loop.rig.position - here).max())
    motion = cell.follow(path)
    estimates.append(_estimate(cell))
    loop.driver = deliver
    loop.run(_GRIP)
    return (
        _rms_from(motion, _GRACE - _GRIP - NOTICE),
        estimates,
        max(sag, np.abs(motion.error).max()),
    )


def _estimate(cell: Station) -> float:
    payload = cell.loop.controller.payload
    return payload.mass if payload else 0.0


def _rms_from(motion: Tracked, time: float) -> float:
    return float(np.sqrt(np.mean(motion.error[motion.time >= time] ** 2)))


def section() -> str:
    return page.table(HEADER, rows(measure))


if __name__ == "__main__":
    one_arm(HEADER, measure)
