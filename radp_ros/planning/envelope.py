"""What a reference may ask of the joints, and the check of a motion against that."""

import dataclasses
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning.goal import Refused
from radp_ros.planning.trajectory import Reference, Trajectory
from radp_ros.text import quoted

# From positions, velocities and accelerations, each samples × joints.
Dynamics = Callable[[Array, Array, Array], Array]

SHORTEST = 0.1  # s; no stop, join or move is quicker, so that its torque stays below about 10 Hz
STEP = 0.01  # s between the samples of a check, ten to the shortest motion
SLICE = 64 * STEP  # s of motion that are checked at a time, in a fraction of a millisecond
_SLACK = 1e-3  # rad; a client starts from the measured position, which may be just past an edge
_ROUNDING = 1.003  # a motion at a limit is within it, to the precision of a planner's samples


class Clearance(Protocol):
    """A collision check."""

    def check(self, trajectory: Trajectory) -> Iterator[None]:
        """Yield between slices of work, and raise `Refused` if the motion comes too close."""


@dataclass(frozen=True, eq=False)
class Envelope:
    """The bounds on a reference, one value for each joint.

    Attributes:
        lower, upper: The workspace.
        acceleration: What the motions that we make up may use: stops, joins and slowed moves.
        inverse_dynamics: The command that a motion needs. Without it, torque is not checked.
        units: "rad" or "m"; by default "rad".
        continuous: Whether angles a turn apart are the same; by default not.
    """

    names: Sequence[str]
    lower: Array
    upper: Array
    max_velocity: Array
    max_effort: Array
    acceleration: Array
    inverse_dynamics: Dynamics | None = None
    units: Sequence[str] = ()
    continuous: Sequence[bool] = ()
    clearance: Clearance | None = None

    def unit(self, joint: int) -> str:
        return self.units[joint] if self.units else "rad"

    def including(self, position: Array) -> "Envelope":
        """Return the envelope for samples of a motion from `position`, which may lie outside."""
        return dataclasses.replace(
            self,
            lower=np.minimum(self.lower - _SLACK, position - 1e-9),
            upper=np.maximum(self.upper + _SLACK, position + 1e-9),
        )

    def stopping_time(self, velocity: Array) -> float:
        """Return the duration of a `brake` from these velocities."""
        return max(SHORTEST, 1.5 * float((np.abs(velocity) / self.acceleration).max()))

    def travel_time(self, offset: Reference, pace: float) -> float:
        """Return about how long a `join` needs to remove `offset` at a share of the top speed.

        The factors are the quintic's peaks of speed and acceleration for a unit step.
        """
        way = np.abs(offset.position)
        cruising = 1.875 * float((way / self.max_velocity).max()) / pace
        turning = math.sqrt(5.78 * float((way / self.acceleration).max()))
        return max(cruising, turning, self.stopping_time(offset.velocity))

    def check(
        self, motion: Trajectory, origin: float, effort: Callable[[Array], Array] | None = None
    ) -> Iterator[None]:
        """Yield between slices of work, and raise `Refused` at the first bound that is passed.

        Messages count time from `origin`. `effort` gives the extra feed-forward at given times.
        """
        count = math.ceil((motion.end - motion.start) / SLICE)
        length = (motion.end - motion.start) / max(count, 1)
        steps = math.ceil(length / STEP) or 1
        for index in range(count):
            if index:
                yield
            grid = motion.start + length * (index + np.arange(steps + 1) / steps)
            first, last = motion.knots.searchsorted((grid[0], grid[-1]))
            knots = motion.knots[first : last + 1]
            # A segment may be shorter than a step, and is fastest about its middle.
            times = np.concatenate((grid, knots[:-1], (knots[:-1] + knots[1:]) / 2))
            position, velocity, acceleration = motion.states(times)
            self.check_positions(position, times - origin)
            self._check_size(velocity, self.max_velocity, times - origin, "a speed")
            if self.inverse_dynamics is not None:
                on = slice(len(grid))
                torque = self.inverse_dynamics(position[on], velocity[on], acceleration[on])
                torque = torque if effort is None else torque + effort(grid)
                self._check_size(torque, self.max_effort, grid - origin, "an effort")

    def check_positions(self, positions: Array, times: Array) -> None:
        inside = (positions >= self.lower - 1e-9) & (positions <= self.upper + 1e-9)
        if not inside.all():
            sample, joint = _earliest(~inside, times)
            raise OutsideWorkspace(
                f"{quoted(self.names[joint])} would leave its workspace at {times[sample]:.2f} s: "
                f"{positions[sample, joint]:.3f} {self.unit(joint)} is outside "
                f"{self.lower[joint]:.2f} to {self.upper[joint]:.2f}."
            )

    def _check_size(self, values: Array, limits: Array, times: Array, what: str) -> None:
        within = np.abs(values) <= limits * _ROUNDING
        if not within.all():
            joint = _earliest(~within, times)[1]
            sample = int(np.abs(values[:, joint]).argmax())
            force = "N" if self.unit(joint) == "m" else "N·m"
            unit = f"{self.unit(joint)}/s" if what == "a speed" else force
            raise Refused(
                f"{quoted(self.names[joint])} would need {what} of "
                f"{abs(values[sample, joint]):.4g} {unit} at {times[sample]:.2f} s, and its limit "
                f"is {limits[joint]:.4g}."
            )


class OutsideWorkspace(Refused):
    """A motion leaves the workspace."""


def _earliest(faults: Array, times: Array) -> tuple[int, int]:
    sample = int(np.where(faults.any(axis=1), times, np.inf).argmin())
    return sample, int(faults[sample].argmax())


def usable_acceleration(
    inverse_dynamics: Dynamics, lower: Array, upper: Array, max_velocity: Array, max_effort: Array
) -> Array:
    """Return accelerations that all joints can have at once, on half of their spare effort.

    They are in proportion to the speed limits, and hold at nine in ten poses of the workspace.
    """
    poses, joints = 20, len(lower)
    low, high = np.nan_to_num(lower, neginf=-np.pi), np.nan_to_num(upper, posinf=np.pi)
    position = np.random.default_rng(0).uniform(low, high, (poses, joints)).repeat(joints + 1, 0)
    pushes = np.tile(np.vstack((np.zeros(joints), np.diag(max_velocity))), (poses, 1))
    torque = inverse_dynamics(position, np.zeros_like(position), pushes)
    torque = torque.reshape(poses, joints + 1, joints)
    needed = np.abs(torque[:, 1:] - torque[:, :1]).sum(axis=1)
    # A pose that the arm can barely hold must not slow it everywhere.
    spare = np.maximum(max_effort - np.abs(torque[:, 0]), 0.1 * max_effort)
    seconds = float(np.quantile((2 * needed / spare).max(axis=1), 0.9))
    return max_velocity / max(seconds, SHORTEST)
