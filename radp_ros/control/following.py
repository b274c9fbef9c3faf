"""Trajectories with no description: the law of an operating point, inside its data domain."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.estimation.states import State
from radp_ros.control.feedback_loop import FeedbackLoop
from radp_ros.control.laws.learned_law import LearnedLaw
from radp_ros.control.operating_points import linear_model
from radp_ros.control.protocols import Reference
from radp_ros.control.supervisor import PointMode
from radp_ros.planning.envelope import Envelope, usable_acceleration
from radp_ros.planning.follower import Follower, Tracking
from radp_ros.planning.goal import Goal
from radp_ros.planning.request import Request
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings, column
from radp_ros.settings.trajectory import TrajectorySettings


class LocalFollowing:
    """Moves the reference of the learned law that is in force."""

    def __init__(self, loop: FeedbackLoop, law: LearnedLaw, settings: TrajectorySettings) -> None:
        self._loop, self.law, self.engaged = loop, law, False
        self.follower = Follower(self._envelope(), settings, law.point.target, loop.estimator.time)

    @property
    def tracking(self) -> Tracking:
        loop, estimator = self._loop, self._loop.estimator
        reference = self.follower.sample(estimator.time)
        return Tracking(
            reference, *map(np.array, (estimator.position, estimator.velocity, loop.last))
        )

    def submit(self, request: Request) -> Goal:
        self.follower.sample(self._loop.estimator.time)
        goal = self.follower.submit(request)
        if goal.state != "refused" and not self.engaged:
            self.engage(self.law)
        return goal

    def engage(self, law: LearnedLaw) -> None:
        self.law, self.engaged = law, True
        self._loop.engage(law, self._source, law.point.metrics.velocity_filter, vetted=True)

    def review(self) -> None:
        estimator = self._loop.estimator
        speed = estimator.calm_velocity if estimator.window is None else estimator.window.velocity
        self.follower.review(np.array(estimator.position), np.array(speed))

    def _source(self, seconds: float) -> Reference:
        reference = self.follower.sample(self._loop.estimator.time)
        return Reference(*(part.tolist() for part in reference[:3]))

    def _envelope(self) -> Envelope:
        point, limiters = self.law.point, self._loop.limiters
        joints, count, model = point.joints, len(point.joints), linear_model(point)

        def torque(position: Array, velocity: Array, acceleration: Array) -> Array:
            return model.torque(position - point.target, velocity, acceleration)

        low, high = point.region.domain.span
        lower, upper = (
            np.array([limiter.inside(x) for limiter, x in zip(limiters, edge, strict=True)])
            for edge in (point.target + low[:count], point.target + high[:count])
        )
        speed = np.minimum(column(joints, "max_velocity"), np.minimum(-low, high)[count:])
        bounds = lower, upper, speed, column(joints, "max_effort")
        names = [joint.name for joint in joints]
        return Envelope(names, *bounds, usable_acceleration(torque, *bounds), torque)


class LocalMode(PointMode):
    """Operating points, with trajectories around the one whose law runs."""

    def __init__(self, settings: Settings, saved: Policy | None) -> None:
        super().__init__(settings.control, saved)
        self._trajectory = settings.trajectory
        self._loop: FeedbackLoop | None = None
        self.following: LocalFollowing | None = None

    @property
    def followed(self) -> bool:
        return self.following is not None and self.following.engaged

    def close_loop(
        self,
        joints: tuple[Joint, ...],
        state: State,
        period: float,
        guess: Sequence[float],
        last: list[float] | None,
        former: FeedbackLoop | None,
    ) -> FeedbackLoop:
        self._loop = FeedbackLoop(joints, state, period, guess, last, former)
        return self._loop

    def follow(self, request: Request) -> Goal:
        self.review("run")
        assert self.following is not None
        return self.following.submit(request)

    def review(self, phase: str) -> None:
        """Keep up with the law in force: a retuned one goes on with the trajectory."""
        loop, following = self._loop, self.following
        law = loop.law if loop is not None and phase == "run" else None
        if loop is None or not isinstance(law, LearnedLaw):
            if following is not None:
                following.follower.stop(f"The controller went from `run` to `{phase}`.")
            self.following = None
        elif following is None or (law is not following.law and not following.engaged):
            self.following = LocalFollowing(loop, law, self._trajectory)
        elif following.engaged:
            if law is not following.law:
                following.engage(law)
            following.review()
