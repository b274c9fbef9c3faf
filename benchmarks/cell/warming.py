"""All friction drifts by 40 % while the arm repeats one path, with and without refits."""

import sys
from dataclasses import replace

from benchmarks import page
from benchmarks.cell.station import Row, Station, cell_case, mrad, one_arm, rows
from benchmarks.tracking.arms import ROBOTS, policy_for, running
from radp_ros.sim.loop import Loop

HEADER = (
    "Arm", "Drift (%)", "First error (mrad)", "Worst", "Last", "Worst / first", "Refits",
    "Last, with no refit", "Met",
)  # fmt: skip
_DRIFT = 150.0  # s; a gearbox takes ten times as long, which leaves more time to follow it.
_AFTER = 15.0  # s


def measure(name: str, percent: int) -> Row:
    fixed, cell = _station(name, refit=False), _station(name, refit=True)
    loop, path = cell.loop, cell.round_trip(3, seed=7)
    errors, policies, began = [], [loop.controller.policy], loop.time
    while not errors or loop.time < began + _DRIFT + _AFTER:
        errors.append(cell.follow(path).rms)
        cell.arm.scale_friction(1 + percent / 100 * min((loop.time - began) / _DRIFT, 1.0))
        if loop.controller.policy is not policies[-1]:
            policies.append(loop.controller.policy)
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
    return page.table(HEADER, rows(measure, [(n, drift) for drift in (-40, 40) for n in ROBOTS]))


if __name__ == "__main__":
    one_arm(HEADER, measure, int(sys.argv[2]) if sys.argv[2:] else -40)
