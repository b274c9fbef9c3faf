"""Recorded motion, as it enters the learner."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from radp_ros.arrays import Array


@dataclass(frozen=True, eq=False)
class Samples:
    """One recording: `time` has shape (N,), the others (N, joints), in SI units.

    `command[k]` is the torque sent in answer to sample k and held until the next. Time may have
    any origin and gaps; angles may be wrapped; a missing value is NaN. `others` holds the
    positions, of shape (N,), of joints that are measured but not driven.
    """

    time: Array
    position: Array
    command: Array
    velocity: Array | None = None
    effort: Array | None = None
    others: Mapping[str, Array] = field(default_factory=dict)

    def __getitem__(self, chosen: slice | Array) -> "Samples":
        return Samples(
            self.time[chosen],
            self.position[chosen],
            self.command[chosen],
            None if self.velocity is None else self.velocity[chosen],
            None if self.effort is None else self.effort[chosen],
            {name: position[chosen] for name, position in self.others.items()},
        )
