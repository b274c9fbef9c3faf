"""Recorded motion, as it enters the learner."""

from dataclasses import dataclass

from radp_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Samples:
    """One recording: `time` has shape (N,), the others (N, joints), in SI units.

    `command[k]` is the torque sent in answer to sample k and held until the next. Time may have
    any origin and gaps; angles may be wrapped; a missing value is NaN.
    """

    time: Array
    position: Array
    command: Array
    velocity: Array | None = None
    effort: Array | None = None
