"""A mechanism behind a driver: its clock, its delay, its brake and its sensors."""

import math
import random
from collections import deque
from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.arm import Arm
from radp_ros.sim.joint import SingleJoint
from radp_ros.sim.mechanics import Mechanics, stops
from radp_ros.sim.sensors import Sensed, Sensors
from radp_ros.text import listed, quoted


class Plant:
    """Alternate `read` and `step`. The same seed and commands give the same messages."""

    def __init__(self, sim: SimSettings, names: tuple[str, ...], mechanics: Mechanics) -> None:
        self.names = names
        self.mechanics = mechanics
        self.period = 1 / sim.rate
        self.time = 0.0
        self._sim = sim
        self._ticks = 0
        self._random = random.Random(f"clock {sim.seed}")
        self._sensors = Sensors(sim, names)
        self._on_the_way: deque[tuple[float, list[float]]] = deque()
        self._applied: list[float] | None = None
        self._sensed = self._sense()

    @property
    def stamp_ns(self) -> int:
        return round(self._sim.epoch * 1e9) + round(self.time * 1e9)

    @property
    def position(self) -> Array:
        """The links' true position."""
        return np.array(self.mechanics.links()[0])

    @property
    def velocity(self) -> Array:
        """The links' true velocity."""
        return np.array(self.mechanics.links()[1])

    def read(self) -> Sensed | None:
        """Return the present state's message, or None if it is lost.

        Its effort is the torque just before the stamp: a command due at that instant is not in it.
        """
        return self._sensed

    def step(self, torque: Sequence[float] | Array | None = None) -> None:
        """Send a command, or keep the last one, and move on to the next state.

        A brake holds the joints until the first command takes effect.
        """
        if torque is not None:
            self._on_the_way.append((self.time + self._sim.lag, self._accept(torque)))
        self._ticks += 1
        end = self._ticks * self.period + self._jitter()
        while self._on_the_way and self._on_the_way[0][0] < end - 1e-9:
            due, command = self._on_the_way.popleft()
            self._advance(due)
            self._applied = command
        self._advance(end)
        self._sensed = self._sense()

    def launch(
        self,
        position: Sequence[float],
        velocity: Sequence[float],
        command: Sequence[float],
        hidden: float = 0.0,
    ) -> None:
        """Jump to a state with the brake off, `command` long in effect, and Δ = `hidden` N·m."""
        self.mechanics.place(position, velocity, command, hidden)
        self._on_the_way.clear()
        self._applied = list(command)
        self._sensors = Sensors(self._sim, self.names)
        self._sensed = self._sense()

    def push(self, torque: Sequence[float] | Array) -> None:
        """From now on, press on the links from outside, as a collision or a payload would."""
        self.mechanics.external = [float(value) for value in torque]

    def _accept(self, torque: Sequence[float] | Array) -> list[float]:
        values = [float(value) for value in torque]
        if len(values) != len(self.names) or not math.isfinite(sum(values)):
            raise ValueError(f"A command needs {len(self.names)} finite torques, not {values}.")
        limit = self._sim.saturation
        return values if limit is None else [min(max(value, -limit), limit) for value in values]

    def _jitter(self) -> float:
        if not self._sim.jitter:
            return 0.0
        bound = 0.45 * self.period
        return min(max(self._random.gauss(0.0, self._sim.jitter), -bound), bound)

    def _advance(self, until: float) -> None:
        if self._applied is not None and until - self.time > 1e-9:
            self.mechanics.advance(self._applied, until - self.time)
        self.time = until

    def _sense(self) -> Sensed | None:
        position, velocity, effort = self.mechanics.motors()
        if self._sim.effort == "command":
            effort = self._applied or [0.0] * len(self.names)
        return self._sensors.sense(self.stamp_ns, position, velocity, effort)


def make_plant(sim: SimSettings, settings: Settings) -> Plant:
    """Return the plant that `sim` describes, or raise `InputError`."""
    names = settings.names
    _check(sim, names)
    start = sim.start or tuple(joint.target for joint in settings.joints)
    if not sim.model:
        _check_start(names, start, *stops(sim, 1))
        return Plant(sim, names, SingleJoint(sim, settings.joints[0].target, start[0]))
    arm, zeros = Arm(sim, names), (0.0,) * len(names)
    _check_start(names, start, *arm.ranges.T)
    arm.place(start, zeros, zeros, 0.0)
    return Plant(sim, names, arm)


def _check(sim: SimSettings, names: tuple[str, ...]) -> None:
    if len(names) > 1 and not sim.model:
        raise InputError(
            f"The built-in plant has one joint, and `joints` names {len(names)}. "
            "Set `sim.model` to a URDF or MJCF file of the arm."
        )
    if sim.actuator_gain == 0.0:
        raise InputError("`sim.actuator.gain` is 0, so no command could act. The default is 1.")
    lists = {"start": sim.start, "stops.lower": sim.lower_stops, "stops.upper": sim.upper_stops}
    for key, values in lists.items():
        if values and len(values) != len(names):
            raise InputError(
                f"`sim.{key}` has {len(values)} values. Give one for each of {listed(names)}."
            )


def _check_start(
    names: Sequence[str], start: Sequence[float], lower: Sequence[float], upper: Sequence[float]
) -> None:
    for name, position, low, high in zip(names, start, lower, upper, strict=True):
        if not low <= position <= high:
            raise InputError(
                f"{quoted(name)} would start at {position:g} rad, outside its hard stops "
                f"({low:g} to {high:g} rad). Change its target or `sim.start`."
            )
