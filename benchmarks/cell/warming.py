"""All friction drifts by 40 % while the arm repeats one path, with and without refits.

One case: `python -m benchmarks.cell.warming UR5 -40 150`.
"""

import sys
from dataclasses import replace

from benchmarks import page
from benchmarks.cell.station import Row, Station, cell_case, mrad, one_arm, rows
from benchmarks.tracking.arms import ROBOTS, policy_for, running
from radp_ros.control.estimation.states import Reading
from radp_ros.sim.loop import Loop

HEADER = (
    "Arm", "Drift (%)", "In (s)", "First error (mrad)", "Worst", "Last", "Worst / first", "Refits",
    "Last, with no refit", "Met",
)  # fmt: skip
_WARMING, _ABRUPT = 1200, 150  # s
_AFTER = 15.0  # s


def measure(name: str, percent: int, seconds: int) -> Row:
    fixed, cell = _station(name, refit=False), _station(name, refit=True)
    loop, path = cell.loop, cell.round_trip(3, seed=7)
    errors, policies = [cell.follow(path).rms], [loop.controller.policy]
    began = loop.time

    def drift(reading: Reading) -> list[Reading]:
        cell.arm.scale_friction(1 + percent / 100 * min((loop.time - began) / seconds, 1.0))
        if loop.controller.policy is not policies[-1]:
            policies.append(loop.controller.policy)
        return [reading]

    loop.driver = drift
    while loop.time < began + seconds + _AFTER:
        errors.append(cell.follow(path).rms)
    fixed.arm.scale_friction(1 + percent / 100)
    unrefitted = [fixed.follow(path).rms for _ in range(2)][-1]
    return [
        *map(mrad, (errors[0], max(errors), errors[-1])),
        *(f"{max(errors) / errors[0]:.2f}", len(policies) - 1, mrad(unrefitted)),
        page.verdict(max(errors) <= 1.5 * errors[0]),
    ]


def _station(name: str, refit: bool) -> Station:
    settings, sim = cell_case(name)
    policy = policy_for(settings, sim)
    settings = replace(settings, arm=replace(settings.arm, refit=refit))
    return Station(running(Loop(settings, sim, policy)), settings)


def section() -> str:
    falling = [(name, -40, _WARMING) for name in ROBOTS]
    rising = [(name, 40, _WARMING) for name in ("UR5", "xArm7")]
    abrupt = [(name, -40, _ABRUPT) for name in ("UR5", "xArm7")]
    return page.table(HEADER, rows(measure, falling + rising + abrupt))


if __name__ == "__main__":
    one_arm(HEADER, measure, *(map(int, sys.argv[2:4]) if sys.argv[2:] else (-40, _WARMING)))
