"""A path on a clock of its own, so that slowing down never leaves the poses that were checked."""

from radp_ros.planning.trajectory import Reference, Trajectory

_AGILITY = 8.0
"""rad/s, critically damped. A stop then brakes about as hard as an exploration path may."""
_STANDSTILL = 0.002
"""The pace that counts as rest."""


class Playback:
    """The clock's `pace` follows `wanted`, from 0 to 1, with no step in the acceleration."""

    def __init__(self, path: Trajectory) -> None:
        self._path, self.clock = path, path.start
        self.pace = self.wanted = 1.0
        self._change = 0.0
        self._stopping = False

    @property
    def done(self) -> bool:
        return self.clock >= self._path.end or (self._stopping and self.pace < _STANDSTILL)

    def stop(self) -> None:
        self._stopping = True

    def advance(self, seconds: float) -> Reference:
        gap = (0.0 if self._stopping else self.wanted) - self.pace
        self._change += seconds * _AGILITY * (_AGILITY * gap - 2 * self._change)
        self.pace = min(max(self.pace + seconds * self._change, 0.0), 1.0)
        self.clock += seconds * self.pace
        return self.ahead(0.0)

    def ahead(self, seconds: float) -> Reference:
        pace = self.pace
        position, velocity, acceleration, _ = self._path.sample(self.clock + pace * seconds)
        return Reference(
            position, pace * velocity, pace**2 * acceleration + self._change * velocity
        )
