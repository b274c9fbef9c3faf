"""A hand leads the weightless arm to ten poses, and lets go at each."""

import numpy as np

from benchmarks import page
from benchmarks.cell.station import Row, Station, one_arm, rows, station
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable
from radp_ros.settings import column
from radp_ros.sim.tracking import through

HEADER = ("Arm", "Hand's torque (% of limit)", "Short of the pose (rad)", "Drift (rad)", "Met")
_POSES = 10
_HAND = 15.0  # rad/s; the hand is a critically damped spring of this frequency on each joint.
_ALONE = 5.0  # s


def measure(name: str) -> Row:
    cell = station(name)
    loop, plant = cell.loop, cell.loop.rig
    if not (reply := loop.controller.guide(loop.time)).ok:
        raise NotLearnable("guide", reply.message, retry=False)
    efforts, missed, drift = [], 0.0, 0.0
    for pose in cell.poses(_POSES, seed=8):
        efforts.append(_lead(cell, pose))
        left_at, end = plant.position, loop.time + _ALONE
        missed = max(missed, np.abs(left_at - pose).max())
        while loop.time < end:
            loop.run(0.05)
            drift = max(drift, np.abs(plant.position - left_at).max())
    # An arm that did not let itself be moved would not drift either.
    met = drift < 0.02 and missed < 0.15
    return [f"{100 * np.median(efforts):.0f}", f"{missed:.3f}", f"{drift:.4f}", page.verdict(met)]


def _lead(cell: Station, pose: Array) -> float:
    """Bring the arm to rest at `pose` and let go. Return the largest share of an effort limit."""
    loop, plant, hardest = cell.loop, cell.loop.rig, 0 * pose
    path = through(cell.settings, np.array([plant.position, pose]), dwell=0.5, pace=0.3)
    began, inertia = loop.time, cell.arm.linearised(pose)[0].diagonal()
    while (time := loop.time - began) < path.end:
        wanted = path.sample(time)
        gap, slip = wanted.position - plant.position, wanted.velocity - plant.velocity
        plant.push(torque := inertia * _HAND * (_HAND * gap + 2 * slip))
        hardest = np.maximum(hardest, np.abs(torque))
        loop.step()
    plant.push(0 * pose)
    return float((hardest / column(cell.settings.joints, "max_effort")).max())


def section() -> str:
    return page.table(HEADER, rows(measure))


if __name__ == "__main__":
    one_arm(HEADER, measure)
