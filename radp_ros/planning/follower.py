"""Trajectories in, one reference out, by the rules of joint_trajectory_controller."""

import dataclasses
import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from radp_ros.arrays import Array
from radp_ros.planning import goal as results
from radp_ros.planning.envelope import SHORTEST, SLICE, Envelope
from radp_ros.planning.goal import Goal, Refused
from radp_ros.planning.interpolation import BLOCK, candidates
from radp_ros.planning.request import Request, Tolerances, validated
from radp_ros.planning.timeline import Effort, Timeline
from radp_ros.planning.tolerances import Bounds
from radp_ros.planning.trajectory import Reference, Trajectory, at_rest, brake
from radp_ros.settings.trajectory import TrajectorySettings
from radp_ros.text import quoted

_TARGET_PACE = 0.5  # of the speed limits and accelerations, for a target, which has no deadline
_STANDSTILL = 0.01  # rad/s that count as rest in a last point; planners leave rounding errors


class Tracking(NamedTuple):
    """One sample's reference, measured state and command."""

    reference: Reference
    position: Array
    velocity: Array
    torque: Array


@dataclass(frozen=True)
class _Active:
    goal: Goal
    bounds: Bounds
    start: float
    end: float


@dataclass(frozen=True)
class _Plan:
    motions: list[Trajectory]
    effort: Effort | None
    note: str


class Follower:
    """The reference of all joints. Whatever is accepted ends at rest inside the envelope.

    Its clock is the time of the last `sample`. No call does more than a slice of work, so a long
    trajectory is checked over many calls of `review` while the present motion goes on.
    """

    def __init__(
        self, envelope: Envelope, settings: TrajectorySettings, position: Array, now: float
    ) -> None:
        self.envelope, self._settings = envelope, settings
        self.now, self.reference = now, at_rest(position)
        self._timeline = Timeline(position)
        self._active: _Active | None = None
        # The goal that is being checked, and the newest one after it.
        self._checks: list[tuple[Goal, Iterator[None]]] = []
        self._reviewed, self._interval = now, 0.0
        self._defaults = Bounds(envelope, settings, Tolerances())

    @property
    def end(self) -> float:
        """The time from which the reference rests."""
        return max(self._timeline.end, self.now)

    @property
    def resting(self) -> bool:
        return self._timeline.end <= self.now and not self._checks

    @property
    def destination(self) -> Array:
        return self._timeline.destination

    def sample(self, now: float) -> Reference:
        self.now, self.reference = now, self._timeline.advance(now)
        return self.reference

    def ahead(self, seconds: float) -> Reference:
        """Return the reference a moment after the last sample, as now planned."""
        return self._timeline.at(self.now + seconds)

    def review(self, position: Array, velocity: Array) -> None:
        """Apply the tolerances to the measured state, and go on checking new goals."""
        if self.now > self._reviewed:
            self._interval, self._reviewed = min(self.now - self._reviewed, SHORTEST), self.now
        if self._active is not None and self.now >= self._active.start:
            self._judge(self._active, position, velocity)
        if self._checks:
            self._work()

    def submit(self, request: Request) -> Goal:
        """Check a trajectory, and follow it in place of the present one if it passes."""
        return self._submit(request, False)

    def move_to(self, position: Array) -> Goal:
        """Move at an easy pace along a straight line, if that is free of collisions."""
        return self._submit(Request(self.envelope.names, np.zeros(1), np.array([position])), True)

    def play(self, trajectory: Trajectory) -> None:
        """Append a motion from rest at `destination` to rest, which the caller has checked."""
        self._timeline.replace([trajectory.shifted(self.end - trajectory.start)])

    def cancel(self, goal: Goal) -> None:
        """End a goal. If it is being followed, come to rest."""
        goal.cancel()
        self._checks = [check for check in self._checks if not check[0].done]
        if self._active is not None and self._active.goal is goal:
            self._active = None
            self._slow_to_rest()

    def stop(self, reason: str) -> None:
        """Abort every goal, and come to rest along the path."""
        self._abort(reason)
        self._slow_to_rest()

    def reset(self, position: Array, reason: str, velocity: Array | None = None) -> None:
        """Abort every goal, and put the reference at `position`, braking from any `velocity`."""
        self._abort(reason)
        self._timeline = Timeline(position)
        if velocity is not None and np.any(velocity):
            here = at_rest(position)
            seconds = self.envelope.stopping_time(velocity)
            room = self.envelope.including(here.position)
            reach = 2 * (np.array([room.lower, room.upper]) - here.position) / seconds
            moving = here._replace(velocity=np.clip(velocity, *reach))
            self._timeline.replace([brake(self.now, moving, seconds)])
        self.sample(self.now)

    def _slow_to_rest(self) -> None:
        if self._timeline.end > self.now or self.reference.effort is not None:
            self._timeline.slow_to_rest(self.now, self.envelope)
        # What is being checked was planned from the motion that has just been given up.
        self._abort("The motion that this goal was to replace was stopped.", queued_only=True)

    def _abort(self, reason: str, queued_only: bool = False) -> None:
        for goal, _ in self._checks:
            goal.finish("aborted", results.INVALID_GOAL, reason)
        self._checks = []
        if self._active is not None and not queued_only:
            self._active.goal.finish("aborted", results.INVALID_GOAL, reason)
            self._active = None

    def _submit(self, request: Request, target: bool) -> Goal:
        try:
            request = self._prepared(validated(request, self.envelope.names))
        except Refused as refusal:
            return Goal.refused(str(refusal), refusal.code)
        goal = Goal()
        # The check under way may finish, or a stream could outrun every check.
        for waiting, _ in self._checks[1:]:
            waiting.finish("aborted", results.INVALID_GOAL, results.REPLACED)
        stamp = None if request.delay is None else self.now + request.delay
        self._checks[1:] = [(goal, self._admit(goal, request, stamp, target))]
        # Reading a long request was this call's share of work.
        if len(self._checks) == 1 and len(request.times) <= BLOCK:
            self._work()
        return goal

    def _prepared(self, request: Request) -> Request:
        """Return the request with its angles unwrapped, if its points themselves are allowed."""
        envelope, here, positions = self.envelope, self.reference.position, request.positions
        if any(envelope.continuous):
            turns = np.round((here - positions[0]) / math.tau) * np.array(envelope.continuous)
            nearer = positions + math.tau * turns
            fits = ((nearer >= envelope.lower) & (nearer <= envelope.upper)).all(axis=0)
            request = dataclasses.replace(request, positions=np.where(fits, nearer, positions))
        envelope.including(here).check_positions(request.positions, request.times)
        if request.must_stop and request.velocities is not None:
            joint = int(np.abs(request.velocities[-1]).argmax())
            if abs(speed := request.velocities[-1, joint]) > _STANDSTILL:
                raise Refused(
                    f"A goal must end at rest, but its last point gives "
                    f"{quoted(envelope.names[joint])} a velocity of {speed:.3g}."
                )
            velocities = np.vstack((request.velocities[:-1], np.zeros(len(here))))
            request = dataclasses.replace(request, velocities=velocities)
        return request

    def _work(self) -> None:
        goal, check = self._checks[0]
        try:
            next(check)
            return
        except StopIteration:
            pass
        except Refused as refusal:
            goal.finish("refused", refusal.code, str(refusal))
        del self._checks[0]

    def _admit(
        self, goal: Goal, request: Request, stamp: float | None, target: bool
    ) -> Iterator[None]:
        """Plan from the reference as it will be when the check is done, and switch to the plan."""
        slices = request.times[-1] // SLICE + len(request.times) // BLOCK
        received, lead = self.now, 1.5 * self._interval * slices
        while True:
            began = self.now
            movable = stamp is None and self._timeline.end <= began
            start = max(began + (0.0 if movable else lead), -math.inf if stamp is None else stamp)
            origin = start if stamp is None else stamp
            if stamp is None and not movable and start - received < SHORTEST:
                origin = received  # The next chunk continues the last one, so it keeps its time.
            plan = yield from self._plan(request, origin, start, target)
            if self.now <= start or (movable and self._timeline.end <= began):
                break
            lead = 2 * max(self.now - began, lead)
            yield
        late = max(self.now - start, 0.0)
        motions = [motion.shifted(late) for motion in plan.motions] if late else plan.motions
        effort = plan.effort and plan.effort._replace(times=plan.effort.times + late)
        self._timeline.replace(motions, effort)
        if self._active is not None:
            self._active.goal.finish("aborted", results.INVALID_GOAL, results.REPLACED)
        own = request.tolerances
        bounds = self._defaults if own is None else Bounds(self.envelope, self._settings, own)
        goal.state, goal.origin = "active", origin + late
        goal.note = f"{plan.note} {bounds.note}".strip()
        self._active = _Active(goal, bounds, start + late, motions[-1].end)

    def _plan(
        self, request: Request, origin: float, start: float, target: bool
    ) -> Generator[None, None, _Plan]:
        """Return the first candidate that passes, or raise what was wrong with them."""
        present, envelope = self._timeline.at(start), self.envelope
        effort = _effort(request, origin, start, present)
        bounds = envelope.including(present.position)
        if target:
            envelope = dataclasses.replace(
                envelope,
                max_velocity=_TARGET_PACE * envelope.max_velocity,
                acceleration=_TARGET_PACE * envelope.acceleration,
            )
        refusals = []
        for candidate in candidates(request, origin, start, present, envelope):
            motions: list[Trajectory] = []
            try:
                for motion in candidate.motions:
                    if motions or len(request.times) > BLOCK:
                        yield
                    yield from bounds.check(motion, origin, effort.at if effort else None)
                    motions.append(motion)
            except Refused as refusal:
                refusals.append(refusal)
                yield
                continue
            if target and envelope.clearance is not None:
                yield from envelope.clearance.check(motions[0].shifted(-origin))
            return _Plan(motions, effort, "" if target else candidate.note)
        # What the slowest move to a lone point still passes is not a matter of time.
        raise refusals[-1 if len(request.times) == 1 else 0]

    def _judge(self, active: _Active, position: Array, velocity: Array) -> None:
        bounds, ended = active.bounds, self.now >= active.end
        active.goal.elapsed = self.now - active.goal.origin
        if not ended and not bounds.watches_path:
            return
        errors = np.array([self.reference.position - position, self.reference.velocity - velocity])
        violation = bounds.violation(bounds.goal if ended else bounds.path, errors)
        if ended and not violation:
            active.goal.finish("succeeded", results.SUCCESSFUL, "The goal was reached.")
            self._active = None
        elif violation and (not ended or self.now - active.end > bounds.goal_time):
            if ended:
                code, when = (
                    results.GOAL_TOLERANCE_VIOLATED,
                    f"{bounds.goal_time:g} s after the end",
                )
            else:
                code, when = (
                    results.PATH_TOLERANCE_VIOLATED,
                    f"At {active.goal.elapsed:.2f} s",
                )
            active.goal.finish("aborted", code, f"{when}, {violation}.")
            # Something may be in the way, so stop pressing toward the old reference.
            self.reset(position, active.goal.message, velocity)


def _effort(request: Request, origin: float, start: float, present: Reference) -> Effort | None:
    """Return the points' extra feed-forward, from its present value on."""
    if request.efforts is None and (present.effort is None or not present.effort.any()):
        return None
    now = np.zeros_like(present.position) if present.effort is None else present.effort
    if request.efforts is None:
        return Effort(np.array([start, start + SHORTEST]), np.array([now, 0 * now]))
    times = origin + request.times
    first = min(int(times.searchsorted(start, "right")), len(times) - 1)
    later = times[first:] if times[first] > start else np.array([start + SHORTEST])
    return Effort(np.append(start, later), np.vstack((now, request.efforts[first:])))
