"""A mechanism behind a driver: its clock, its delay, its brake and its sensors."""

import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.settings import Joint, Settings
from radp_ros.settings.arm_defaults import with_description
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.arm import Arm
from radp_ros.sim.description import read_urdf
from radp_ros.sim.joint import SingleJoint
from radp_ros.sim.mechanics import Mechanics, stops
from radp_ros.sim.sensors import Sensed, Sensors
from radp_ros.sim.spring import SpringyJoint
from radp_ros.text import listed, quoted

_BOUNCE = 0.1  # s; a contact that returns sooner is a bounce of the same touch.
_DRIFT_STEP = 0.1  # s between changes of drifting friction, which takes minutes.


@dataclass
class Touch:
    """One contact with an obstacle. `peak` is in N·m for the single joint, and in N for an arm."""

    start: float
    end: float
    peak: float


class Plant:
    """Alternate `read` and `step`. The same seed and commands give the same messages."""

    def __init__(self, sim: SimSettings, names: tuple[str, ...], mechanics: Mechanics) -> None:
        self.names = names
        self.mechanics = mechanics
        self.period = 1 / sim.rate
        self.time = 0.0
        self.touches: list[Touch] = []
        self._sim = sim
        self._ticks = self._frames_paused = self._frames_missed = 0
        self._payload = self._drifted = 0.0
        self._pushed = False
        self._queue: deque[list[float]] = deque(maxlen=sim.queue or 1)
        self._random = random.Random(f"clock {sim.seed}")
        self._sensors = Sensors(sim, names)
        self._on_the_way: deque[tuple[float, list[float]]] = deque()
        self._applied: list[float] | None = None
        self._sensed = self._sense()

    @property
    def stamp_ns(self) -> int:
        return round(self._sim.epoch * 1e9) + round(
            (self.time - self._frames_missed * self.period) * 1e9
        )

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
            self.send(torque)
        self._ticks += 1
        if self._frames_paused:
            self._frames_paused -= 1
            self._frames_missed += 1
            self.time, self._sensed = self.time + self.period, None
            return
        if self._queue:
            self._on_the_way.append((self._due(), self._queue.popleft()))
        self._follow_schedule()
        end = self._ticks * self.period + self._jitter()
        while self._on_the_way and self._on_the_way[0][0] < end - 1e-9:
            due, command = self._on_the_way.popleft()
            self._advance(due)
            self._applied = command
        self._advance(end)
        self._note_contact()
        self._sensed = self._sense()

    def send(self, torque: Sequence[float] | Array) -> None:
        """Send a command without moving on. A full queue drops its oldest."""
        self._queue.append(self._accept(torque))

    @property
    def queued(self) -> int:
        """How many commands wait in the driver's queue."""
        return len(self._queue)

    def pause(self, seconds: float) -> None:
        """Freeze motion and stamps for the next steps, as a paused simulator does.

        No state goes out meanwhile, `time` goes on, and commands queue up.
        """
        self._frames_paused = round(seconds / self.period)

    def carry(self, mass: float) -> None:
        """From now on, hold `mass` kg where `sim.payload.mass` would be; 0 puts it down."""
        self.mechanics.carry(mass)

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
        self._queue.clear()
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

    def _due(self) -> float:
        spread = self._sim.lag_spread
        due = self.time + self._sim.lag + (self._random.uniform(0.0, spread) if spread else 0.0)
        return max(due, self._on_the_way[-1][0]) if self._on_the_way else due

    def _follow_schedule(self) -> None:
        sim = self._sim
        held = sim.payload_from <= self.time < (sim.payload_until or math.inf)
        if sim.payload * held != self._payload:
            self._payload = sim.payload * held
            self.carry(self._payload)
        if sim.push and self._pushed != (sim.push_from <= self.time < (sim.push_until or math.inf)):
            self._pushed = not self._pushed
            self.push(np.multiply(sim.push, self._pushed))
        if sim.friction_drift and self.time >= self._drifted + _DRIFT_STEP:
            self._drifted = self.time
            share = sim.friction_drift * min(self.time / sim.drift_time, 1.0)
            self.mechanics.scale_friction(1 + share)

    def _note_contact(self) -> None:
        if force := self.mechanics.contact():
            if not self.touches or self.time - self.touches[-1].end > _BOUNCE:
                self.touches.append(Touch(self.time, self.time, force))
            touch = self.touches[-1]
            touch.end, touch.peak = self.time, max(touch.peak, force)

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
        if self._sim.encoder_side == "link":
            position, velocity = self.mechanics.links()
        if self._sim.effort == "command":
            effort = self._applied or [0.0] * len(self.names)
        return self._sensors.sense(self.stamp_ns, position, velocity, effort)


def make_plant(sim: SimSettings, settings: Settings) -> Plant:
    """Return the plant that `sim` describes, or raise `InputError`."""
    sim, names = with_model(sim, settings), settings.names
    _check(sim, names)
    start = sim.start or tuple(map(_resting_place, settings.joints))
    if not sim.model:
        _check_start(names, start, *stops(sim, 1))
        kind = SpringyJoint if sim.resonance else SingleJoint
        return Plant(sim, names, kind(sim, _resting_place(settings.joints[0]), start[0]))
    arm, zeros = Arm(sim, names), (0.0,) * len(names)
    _check_start(names, start, *arm.ranges.T)
    arm.place(start, zeros, zeros, 0.0)
    return Plant(sim, names, arm)


def with_model(sim: SimSettings, settings: Settings) -> SimSettings:
    """Return `sim` with the user's description as its model, unless it has its own."""
    return replace(sim, model=sim.model or settings.arm.description_file)


def with_simulated_description(settings: Settings, sim: SimSettings) -> Settings:
    """Return `settings` with the simulated URDF, if they wait for a `description_topic`."""
    if settings.complete:
        return settings
    if not sim.model or (robot := read_urdf(sim.model)) is None:
        raise InputError("To simulate with `description_topic`, set `sim.model` to the URDF.")
    return with_description(settings, robot)


def _resting_place(joint: Joint) -> float:
    """A target that is left to a description is not known until that has come."""
    return sum(joint.workspace or (0.0,)) / 2 if math.isnan(joint.target) else joint.target


def _check(sim: SimSettings, names: tuple[str, ...]) -> None:
    if len(names) > 1 and not sim.model:
        raise InputError(
            f"The built-in plant has one joint, and `joints` names {len(names)}. "
            "Set `sim.model` to a URDF or MJCF file of the arm."
        )
    if sim.model and sim.obstacle is not None:
        raise InputError("`sim.obstacle` is for the single joint. Give an arm `sim.boxes`.")
    if sim.actuator_gain == 0.0:
        raise InputError("`sim.actuator.gain` is 0, so no command could act. The default is 1.")
    lists = {"start": sim.start, "stops.lower": sim.lower_stops, "stops.upper": sim.upper_stops}
    lists.update({"sizes": sim.sizes, "push.torque": sim.push})
    for key, values in lists.items():
        if values and len(values) != len(names):
            raise InputError(
                f"`sim.{key}` has {len(values)} values. Give one for each of {listed(names)}."
            )
    if not sim.model and (sim.collides or sim.sizes or sim.tilt or sim.mass_error or sim.tool_mass):
        raise InputError(
            "Contacts, `sim.sizes`, `sim.tilt`, `sim.mass_error` and `sim.tool` are for an arm. "
            "Set `sim.model`, or leave them out."
        )
    sides = np.resize(sim.boxes, (len(sim.boxes) // 6, 6))[:, 3:]
    needs = {
        "sizes": (min(sim.sizes, default=0) >= 0, "no negative number"),
        "tilt": (len(sim.tilt) in (0, 2), "a roll and a pitch"),
        "tool.centre": (len(sim.tool_centre) == 3, "x, y and z"),
        "boxes": (2 * sides.size == len(sim.boxes) and (sides > 0).all(), "centres and sides > 0"),
    }
    for key, (right, wanted) in needs.items():
        if not right:
            raise InputError(f"`sim.{key}` must hold {wanted}.")


def _check_start(
    names: Sequence[str], start: Sequence[float], lower: Sequence[float], upper: Sequence[float]
) -> None:
    for name, position, low, high in zip(names, start, lower, upper, strict=True):
        if not low <= position <= high:
            raise InputError(
                f"{quoted(name)} would start at {position:g} rad, outside its hard stops "
                f"({low:g} to {high:g} rad). Change its target or `sim.start`."
            )
