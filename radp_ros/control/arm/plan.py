"""The whole exploration path, planned from the URDF alone before anything moves."""

import dataclasses
from collections.abc import Iterator
from functools import reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.bounds import envelope_of, resting_range, workspace
from radp_ros.dynamics.rigid_body.from_urdf import prior_model
from radp_ros.dynamics.rigid_body.parameters import joint_columns
from radp_ros.errors import InputError
from radp_ros.planning.collision import load_scene
from radp_ros.planning.envelope import Clearance
from radp_ros.planning.exploration import CREEP, STAGES, Explorer
from radp_ros.planning.goal import Refused
from radp_ros.planning.trajectory import Trajectory, at_rest, join
from radp_ros.settings import Settings, column
from radp_ros.settings.arm_defaults import cannot_explore

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics

MOST_MOTION = 30.0
"""s of probing and exploring in the first round, unless `explore.seconds` says otherwise."""
_PROBING = 3.0
"""s of those that are left for the probe."""
_FURTHER = 15.0
"""s of a further round, which only a failed check leads to."""
_SHORTEST = 1.5
"""s. No shorter stage is planned: it would be all start and stop."""
_WORTH_CREEPING = 15.0
"""s. A shorter path needs all of its time for the masses."""
_SWING = 0.2
"""The probe's swing of each joint, as a share of its region: by default 0.02 rad."""
_EASING = 0.6
"""s for a move of about a region, such as off a limit or back from a contact."""
_GENTLEST = 0.3
"""s. With no policy, no joint reaches its region's speed sooner than this."""
_PLANNED_SPEED = 0.6
"""The share of an envelope's speed that `Explorer` uses."""
_SLICES = 3
"""Slices of planning in one tick. Each takes about 0.2 ms."""
_SAME_POSE = 0.1
"""The share of the region by which the arm may have moved since its path was planned."""


class _Stage(NamedTuple):
    """A part of the path, over this share of the workspace."""

    share: float
    seconds: float
    creeps: bool = False


def easing(start: Array, goal: Array, region: Array) -> Trajectory:
    """Return a short, slow move from rest to rest."""
    seconds = _EASING * max(float((np.abs(goal - start) / region).max()) ** 0.5, 1.0)
    return join(0.0, at_rest(start), seconds, at_rest(goal))


class ExplorationPlan:
    """Call `work` until there is a `path` or a `refusal`. A seed and a pose give one path.

    Attributes:
        swing: How far the probe moves each joint.
        lead_in: The move to where the probe has room.
        path: The motion after the probe. It is played as planned, or more slowly.
        quiet: The times on the path between which it creeps. Any added torque would jolt that.
    """

    def __init__(
        self, settings: Settings, dynamics: "ArmDynamics", scene: Clearance | None, start: Array
    ) -> None:
        joints, self._dynamics, self._start = settings.joints, dynamics, start
        self._region, edges = column(joints, "region_position"), workspace(joints)
        whole = envelope_of(joints, edges, dynamics.torque, scene)
        speed = np.minimum(whole.max_velocity, column(joints, "region_velocity") / _PLANNED_SPEED)
        acceleration = np.minimum(whole.acceleration, _PLANNED_SPEED * speed / _GENTLEST)
        self._envelope = dataclasses.replace(whole, max_velocity=speed, acceleration=acceleration)
        self._explorer = Explorer(self._regressor, settings.control.seed)
        self.swing = swing = np.minimum(_SWING * self._region, 0.08 * (edges[1] - edges[0]))
        inside = np.clip(start, edges[0] + 4 * swing, edges[1] - 4 * swing)
        roomy = np.where(np.abs(inside - start) <= 5 * swing, inside, start)
        self.lead_in = easing(start, np.clip(roomy, *resting_range(joints)), self._region)
        self.path: Trajectory | None = None
        self.refusal = ""
        seconds = min(settings.control.explore_seconds or MOST_MOTION, MOST_MOTION) - _PROBING
        self.quiet = (0.0, 0.0)
        creep = [_Stage(0.0, 2 * CREEP, creeps=True)] if seconds > _WORTH_CREEPING else []
        scale = (seconds - 2 * CREEP * len(creep)) / sum(length for _, length in STAGES)
        *widening, widest = [_Stage(share, scale * length) for share, length in STAGES]
        self._steps = self._first([*widening, *creep, widest])

    @property
    def done(self) -> bool:
        return self.path is not None or bool(self.refusal)

    def starts_at(self, position: Array) -> bool:
        return bool((np.abs(position - self._start) <= _SAME_POSE * self._region).all())

    def work(self) -> None:
        try:
            for _ in range(_SLICES):
                next(self._steps, None)
        except Refused as refusal:
            self.refusal = str(refusal)

    def go_on(self, start: Array, seconds: float) -> None:
        """Plan a further round of at most `seconds`, for what the earlier ones left unknown."""
        self.path, self._steps = None, self._plan(start, [_Stage(1.0, min(seconds, _FURTHER))])

    def _first(self, stages: list[_Stage]) -> Iterator[None]:
        if self._envelope.clearance is not None:
            yield from self._envelope.clearance.check(self.lead_in)
        yield from self._plan(self.lead_in.sample(self.lead_in.end).position, stages)

    def _plan(self, start: Array, stages: list[_Stage]) -> Iterator[None]:
        explorer, envelope, parts = self._explorer, self._envelope, list[Trajectory]()
        time = due = 0.0
        self.quiet = (0.0, 0.0)
        for share, seconds, creeps in stages:
            due += seconds
            if creeps:
                steps = explorer.creep(envelope, start, 2 * self.swing)
            else:
                steps = explorer.plan(envelope, start, share, max(due - time, _SHORTEST))
            for part in steps:
                if part is None:
                    yield
                else:
                    parts.append(part.shifted(time - part.start))
                    self.quiet = (time, parts[-1].end) if creeps else self.quiet
                    start, time = part.sample(part.end).position, parts[-1].end
        self.path = reduce(Trajectory.then, parts)

    def _regressor(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        bodies = self._dynamics.regressor(position, velocity, acceleration)
        own = joint_columns(acceleration, velocity, np.sign(velocity))
        return np.concatenate([bodies, own], -1)


def exploration_path(settings: Settings, start: Array) -> Trajectory:
    """Return the path that an arm at `start` would explore, or raise `InputError`."""
    description, arm = settings.description, settings.arm
    assert description is not None
    if lack := cannot_explore(settings):
        raise InputError(f"To explore, {lack}.")
    model = prior_model(description, settings.names, arm.gravity, bool(arm.gravity_compensated))
    lower, upper = workspace(settings.joints)
    scene, _ = load_scene(description, settings.names, settings.scene, (lower, upper))
    plan = ExplorationPlan(settings, model.new_dynamics(), scene, np.array(start, dtype=float))
    while not plan.done:
        plan.work()
    if plan.path is None:
        raise InputError(plan.refusal)
    return plan.path
