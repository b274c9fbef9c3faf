"""The motion that an arm is learned from. It widens as a running fit improves the tracking."""

import dataclasses
from collections import deque
from collections.abc import Iterator

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.dynamics.rigid_body.parameters import joint_columns
from radp_ros.dynamics.rigid_body.quick_fit import QuickFit
from radp_ros.planning.exploration import STAGES, Explorer
from radp_ros.planning.trajectory import Trajectory
from radp_ros.settings import column

_WINDOW, _HOP = 0.1, 0.03
"""s. The fit's windows are short beside the motion, long beside the lag, and overlap."""
_REFIT = 0.25
"""s between changes of the feed-forward: about the trim's integral time."""
_CONFIDENCE = 3.0
"""Standard errors of a rotor that the gains do not count on. Overlap makes them seem too small."""
_CONTACT = 5.0
"""Standard errors of the fit's prediction beyond which a torque is a contact."""
_PLANNING = 2.5
"""s before a stage's end at which the next is planned."""
_SHORTEST = 1.5
"""s. No shorter stage is planned: it would be all start and stop."""
_PLANNED_SPEED = 0.6
"""The share of an envelope's speed that `Explorer` uses."""


class RunningFit:
    """Refits the model as the arm moves, for the initial gains and the feed-forward."""

    def __init__(self, loop: ArmLoop) -> None:
        self._loop = loop
        self._fit = QuickFit(loop.known.prior, column(loop.known.joints, "max_effort"))
        self._added = self._used = loop.estimator.time
        self._surprise = np.ones(len(loop.position))

    def review(self) -> None:
        estimator = self._loop.estimator
        if estimator.time - self._added < _HOP:
            return
        self._added = estimator.time
        window = estimator.history.window(max(_WINDOW, 8 * estimator.period), self._lag)
        if window is not None:
            motion = window.position, window.velocity, window.acceleration, window.sliding
            error = self._fit.add(*motion, window.command)
            self._surprise += 0.08 * (np.square(error / self._fit.expected) - self._surprise)

    def use(self, feed_forward: bool = True, at_once: bool = False) -> None:
        """Put the fit in force, if that is due."""
        loop, initial = self._loop, self._loop.known.initial
        if at_once or loop.estimator.time - self._used > _REFIT:
            self._used = loop.estimator.time
            initial.fitted = loop.known.dynamics_of(self._fit.model())
            # The fit assumes a noise, and its surprises show the true one.
            initial.fit_error = _CONFIDENCE * self._fit.rotor_error * np.sqrt(self._surprise)
            loop.use_model(initial.fitted if feed_forward else loop.known.law.dynamics)

    def contact(self) -> tuple[int, float] | None:
        """Return the joint and the torque that the model in force is furthest from explaining."""
        window, dynamics = self._loop.estimator.window, self._loop.known.law.dynamics
        if window is None or not self._loop.hop:
            return None
        motion = window.position, window.velocity, window.acceleration
        excess = window.command - dynamics.torque(*motion)
        # Friction may turn round within a window, and is greater at rest.
        friction = 2 * dynamics.model.friction.coulomb
        share = np.abs(excess) / (_CONTACT * self._fit.expected + friction)
        j = int(share.argmax())
        return (j, float(excess[j])) if share[j] > 1 else None

    @property
    def _lag(self) -> float:
        known = self._loop.known
        return self._loop.estimator.period if known.lag is None else known.lag


class Exploration:
    """Plays stage after stage, each planned during the last.

    A stage keeps from the workspace's edges by a margin of twice the last one's tracking error.
    It is wider than the last only if that was tracked within its margin.

    Attributes:
        seconds: The motion that has been played or planned in this round.
        lowest, highest: The range that the arm has visited.
    """

    def __init__(self, loop: ArmLoop, seed: int) -> None:
        self._loop, self._explorer = loop, Explorer(self._regressor, seed)
        self._region = column(loop.known.joints, "region_position")
        self._planner: Iterator[Trajectory | None] | None = None
        self._stage = 0
        self._margin = self._region / 2
        self._worst = 0 * self._region
        self._trail: deque[Array] = deque([loop.position], maxlen=25)
        self._scale = self._left = 0.0
        self.lowest = self.highest = loop.position

    @property
    def done(self) -> bool:
        return self._left < _SHORTEST and self._planner is None and self._loop.follower.resting

    @property
    def retreat(self) -> Array:
        """Where the arm was a quarter of a second ago."""
        return self._trail[0]

    def begin_round(self, seconds: float) -> None:
        self._left = seconds
        self._scale = seconds / sum(length for _, length in STAGES[self._stage :])

    def review(self) -> None:
        """Plan a slice, and stop a stage that is tracked badly. Raises `Refused` if boxed in."""
        loop, follower = self._loop, self._loop.follower
        self._trail.append(loop.position)
        self.lowest = np.minimum(self.lowest, loop.position)
        self.highest = np.maximum(self.highest, loop.position)
        before, error = self._worst, np.abs(loop.error[: len(loop.position)])
        self._worst = np.maximum(before, error)
        if np.any((error > 0.75 * self._margin) & (before <= 0.75 * self._margin)):
            planned, self._planner = follower.end, None
            follower.stop("The arm strayed.")
            self._left += planned - follower.end
        if self._planner is None:
            if self._left >= _SHORTEST and follower.end - follower.now < _PLANNING:
                self._planner = self._plan()
        elif (path := next(self._planner)) is not None:
            follower.play(path)
            self._left -= path.end - path.start
            self._planner = None

    def _plan(self) -> Iterator[Trajectory | None]:
        known, follower, last = self._loop.known, self._loop.follower, len(STAGES) - 1
        if np.any(self._worst > 0.75 * self._margin):
            self._stage = max(self._stage - 1, 0)
        share, seconds = STAGES[self._stage]
        seconds = self._left if self._stage == last else max(self._scale * seconds, _SHORTEST)
        self._stage = min(self._stage + 1, last)
        follower.envelope = whole = known.envelope()
        yield None
        width = whole.upper - whole.lower
        self._margin = np.minimum(np.maximum(2 * self._worst, self._region / 2), 0.35 * width)
        self._worst = 0 * self._worst
        inset = np.maximum(self._margin - 0.05 * width, 0.0)  # The explorer keeps the rest.
        envelope = dataclasses.replace(
            known.gentle(whole, _PLANNED_SPEED),
            lower=whole.lower + inset,
            upper=whole.upper - inset,
        )
        yield from self._explorer.plan(
            envelope, follower.destination, share, min(seconds, self._left)
        )

    def _regressor(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        bodies = self._loop.known.law.dynamics.regressor(position, velocity, acceleration)
        return np.concatenate(
            [bodies, joint_columns(acceleration, velocity, np.sign(velocity))], -1
        )
