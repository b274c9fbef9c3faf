"""A trajectory as it was sent, and the rules that it must meet whatever the arm."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning.goal import INVALID_JOINTS, OLD_HEADER_TIMESTAMP, Refused
from radp_ros.text import listed, quoted

MAX_POINTS = 10_000
MAX_SECONDS = 3600.0
FIELDS = ("positions", "velocities", "accelerations", "efforts")
_CLOSEST = 1e-6  # s; points any closer are one instant on a clock that has run for months
_LARGEST = 1e9  # no joint has such a position, speed or torque, and its powers do not overflow


@dataclass(frozen=True)
class Tolerances:
    """A goal's own tolerances, as (position, velocity) by joint. 0 is the default, −1 is none."""

    path: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    goal: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    goal_time: float = 0.0


@dataclass(frozen=True, eq=False)
class Request:
    """A trajectory_msgs/JointTrajectory.

    Attributes:
        times: Each point's `time_from_start`, in s.
        positions, velocities, accelerations, efforts: Points × names, or None if not given.
        delay: The stamp less the time of the newest state, in s. None stands for a zero stamp.
        must_stop: The last point is a goal to reach, so it may not have a velocity.
    """

    names: Sequence[str]
    times: Array
    positions: Array
    velocities: Array | None = None
    accelerations: Array | None = None
    efforts: Array | None = None
    delay: float | None = None
    tolerances: Tolerances | None = None
    must_stop: bool = False


def check_count(points: int) -> None:
    if not points:
        raise Refused("The trajectory has no points.")
    if points > MAX_POINTS:
        raise Refused(
            f"The trajectory has {points:,} points, and the limit is {MAX_POINTS:,}. "
            "Send it in parts, or with its points further apart."
        )


def validated(request: Request, names: Sequence[str]) -> Request:
    """Return the request as arrays whose columns follow `names`, or raise `Refused`."""
    order = _order(list(request.names), names)
    check_count(len(request.times))
    times = np.asarray(request.times, dtype=float)
    _check_times(times, request.delay)
    tables = {}
    for kind in FIELDS:
        if (given := getattr(request, kind)) is not None or kind == "positions":
            table = _table(given, kind, (len(times), len(names)), request.names)
            tables[kind] = table if order is None else table[:, order]
    return dataclasses.replace(request, names=tuple(names), times=times, **tables)  # type: ignore[arg-type]


def _order(given: list[str], names: Sequence[str]) -> list[int] | None:
    if given == list(names):
        return None
    for name in given[: len(names) + 1]:
        if name not in names:
            raise Refused(
                f"{quoted(name)} is not among the joints, {listed(names)}.", INVALID_JOINTS
            )
        if given.count(name) > 1:
            raise Refused(f"The trajectory names {quoted(name)} twice.", INVALID_JOINTS)
    if missing := [name for name in names if name not in given]:
        raise Refused(
            f"The trajectory must name every joint. It lacks {listed(missing)}.", INVALID_JOINTS
        )
    return [given.index(name) for name in names]


def _check_times(times: Array, delay: float | None) -> None:
    if not 0 <= times[0] <= MAX_SECONDS:
        raise Refused(f"Point 0 is at {times[0]:g} s, which is not from 0 to {MAX_SECONDS:g} s.")
    rising = times[1:] - times[:-1] >= _CLOSEST
    if not rising.all():
        point = int(rising.argmin()) + 1
        raise Refused(
            f"The times must increase, but point {point} is at {times[point]:g} s and the one "
            f"before at {times[point - 1]:g} s."
        )
    if times[-1] > MAX_SECONDS:
        raise Refused(f"The trajectory lasts {times[-1]:g} s, and the limit is {MAX_SECONDS:g} s.")
    advice = "Send a zero stamp to start now, or check that both sides agree on `use_sim_time`."
    if delay is not None and delay + times[-1] < 0:
        raise Refused(
            f"The trajectory ended {-delay - times[-1]:.3g} s ago. {advice}", OLD_HEADER_TIMESTAMP
        )
    if delay is not None and not delay <= MAX_SECONDS:
        raise Refused(f"The trajectory's stamp is {delay:.3g} s ahead. {advice}")


def _table(given: Array, kind: str, shape: tuple[int, int], names: Sequence[str]) -> Array:
    if not isinstance(given, np.ndarray) and given is not None:
        given = np.array(given if all(len(row) == shape[1] for row in given) else [])
    if given is None or given.shape != shape:
        raise Refused(f"Each point must have {shape[1]} {kind}, one for each joint.")
    table = np.asarray(given, dtype=float)
    sound = np.abs(table) < _LARGEST
    if not sound.all():
        point, joint = np.argwhere(~sound)[0]
        raise Refused(
            f"Point {point} has {table[point, joint]:g} in its {kind}, for {quoted(names[joint])}."
        )
    return table
