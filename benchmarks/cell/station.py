"""What the cell's benchmarks share: an arm at work, and a table with one row for each arm."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks import page, workers
from benchmarks.tracking.arms import ROBOTS, arm_case, policy_for, running, workspace
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable
from radp_ros.planning.trajectory import Trajectory
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.arm import Arm
from radp_ros.sim.loop import Loop
from radp_ros.sim.tracking import Tracked, random_poses, through, under_controller

PAYLOAD_MAX = 0.5  # of the rated payload, of which the tool takes another fifth
Row = Sequence[object]


@dataclass(frozen=True)
class Station:
    """A controller in `run` on a true arm."""

    loop: Loop
    settings: Settings

    @property
    def arm(self) -> Arm:
        assert isinstance(self.loop.rig.mechanics, Arm)
        return self.loop.rig.mechanics

    @property
    def here(self) -> Array:
        """Where the reference rests."""
        return np.array(self.loop.status.target)

    def poses(self, count: int, seed: int) -> Array:
        return random_poses(*workspace(self.settings), count, seed)

    def round_trip(self, count: int, seed: int) -> Trajectory:
        """Return a path through random poses and back to here."""
        return through(self.settings, np.vstack([self.here, self.poses(count, seed), self.here]))

    def follow(self, path: Trajectory) -> Tracked:
        """Raise `NotLearnable` unless the path is followed to its end."""
        return under_controller(self.loop, self.settings, path)

    def move_to(self, pose: Array, dwell: float = 0.3) -> Tracked:
        return self.follow(through(self.settings, np.array([self.here, pose]), dwell))

    def resume(self) -> None:
        """Go back to `run`, as the user would after a stop."""
        running(self.loop)


def cell_case(name: str, **more: Any) -> tuple[Settings, SimSettings]:
    return arm_case(name, **{"payload.max": PAYLOAD_MAX * ROBOTS[name].rated, **more})


def station(name: str) -> Station:
    """Return an arm that was restarted with its saved policy, and has no learner."""
    settings, sim = cell_case(name)
    loop = Loop(settings, sim, policy_for(settings, sim))
    loop.learner = None
    return Station(running(loop), settings)


def rows(measure: Callable[..., Row], cases: Sequence[tuple[Any, ...]] = ()) -> list[Row]:
    """Return each case followed by its figures, or by why it has none. By default, each arm."""
    cases = cases or [(name,) for name in ROBOTS]
    return workers.each(_row, [(measure, case) for case in cases])


def one_arm(header: Sequence[str], measure: Callable[..., Row], *more: Any) -> None:
    """Print the row of the arm that the command line names."""
    print(page.table(header, [_row(measure, (*(sys.argv[1:2] or ["UR5"]), *more))]))


def mrad(error: float) -> str:
    return f"{1e3 * error:.3g}"


def _row(measure: Callable[..., Row], case: tuple[Any, ...]) -> Row:
    try:
        return [*case, *measure(*case)]
    except NotLearnable as error:
        return [*case, f"**failed** ({error.check}: {error.message})"]
