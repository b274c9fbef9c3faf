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

    def __getitem__(self, chosen: slice | Array) -> "Samples":
        return Samples(
            self.time[chosen],
            self.position[chosen],
            self.command[chosen],
            None if self.velocity is None else self.velocity[chosen],
            None if self.effort is None else self.effort[chosen],
        )
