"""u₀: the user's gains around a smooth reference, on top of a holding torque that it finds."""

from collections.abc import Sequence

from radp_ros.control import scales
from radp_ros.control.estimation.load_estimator import LoadEstimator
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.protocols import Reference
from radp_ros.control.safety.limits import Limiter
from radp_ros.planning.path import Path

_ARRIVED = 0.06  # The share of the region, in error and speed, that friction may leave under u₀.
_DEADBAND = 0.01  # The share of the region in which `holding` is left alone, unless `exact`.
_CORRIDOR = 0.35  # The share of `scales.reach` by which a joint may leave its reference's way.


class InitialLaw:
    """It starts from the present state. `holding` is the torque that carries each joint's load.

    While that is being found, the position limits close in to a corridor around the reference.
    Unless it is `adapting`, `holding` stays, and the reference does not wait for the joints.

    A moving joint of known inertia is stopped by the impulse that takes out its momentum. Unlike
    a strong damper, that can neither ring on a spring nor go on after the joint has turned.
    """

    def __init__(
        self,
        limiters: Sequence[Limiter],
        estimator: StateEstimator,
        holding: Sequence[float],
        catch: bool,
    ) -> None:
        self._limiters = limiters
        self._joints = joints = [limiter.joint for limiter in limiters]
        self._estimator = estimator
        self.holding = list(holding)
        self._began = estimator.time
        self._catches = {
            j: LoadEstimator(joint, estimator.period) for j, joint in enumerate(joints) if catch
        }
        self._slopes = [0.0] * len(joints)
        self._crossings = [ringing.crossings for ringing in estimator.ringing]
        self._pace, self._corridor = 1.0, _CORRIDOR
        self.adapting, self.jumped = True, False
        self.exact = False
        self._braked = [0.0 if catch else limiter.inertia for limiter in limiters]
        self.paths = [self._stopping(j, 0.0 if catch else 1.0) for j in range(len(joints))]

    @property
    def catching(self) -> bool:
        return bool(self._catches)

    @property
    def resting(self) -> bool:
        return not self._catches and all(path.resting for path in self.paths)

    @property
    def stalled(self) -> bool:
        """Whether the reference stands still, by itself or to wait for a joint."""
        return self._pace < 0.1 or self.resting

    def strays(self) -> list[float]:
        """Return each joint's distance from its reference, as a share of its region."""
        triples = zip(self._joints, self.paths, self._estimator.position, strict=True)
        return [
            abs(angle - path.position) / joint.region_position for joint, path, angle in triples
        ]

    def is_there(self) -> bool:
        window, steps = self._estimator.window, self._estimator.steps
        if window is None or not self.resting:
            return False
        return all(
            stray < _ARRIVED + 2 * step / joint.region_position
            and abs(speed) < _ARRIVED * joint.region_velocity
            for joint, stray, step, speed in zip(
                self._joints, self.strays(), steps, window.velocity, strict=True
            )
        )

    def ease_to(self, goals: Sequence[float]) -> None:
        """Move all joints along a straight line."""
        triples = list(zip(self._joints, self.paths, goals, strict=True))
        self._braked = [0.0] * len(triples)
        speeds = [min(0.3 * j.region_velocity, 0.3 * j.max_velocity) for j in self._joints]
        gaps = [abs(goal - path.position) for _, path, goal in triples]
        seconds = max(gap / speed for gap, speed in zip(gaps, speeds, strict=True)) + 1e-9
        for (joint, path, goal), gap, most in zip(triples, gaps, speeds, strict=True):
            speed = max(gap / seconds, 0.02 * most)
            path.head_for(
                goal, speed, 0.7 * scales.frequency(joint) * max(speed, abs(path.velocity))
            )
        self._crossings = [ringing.crossings for ringing in self._estimator.ringing]

    def retreat(self, goals: Sequence[float]) -> None:
        """Move to `goals` from rest, as an obstacle leaves a joint."""
        self.paths = [self._stopping(j, 0.0) for j in range(len(goals))]
        self.ease_to(goals)

    def confine(self) -> None:
        """Narrow the corridor until it holds the joints in the gains' place."""
        self._corridor = _ARRIVED

    def reverse(self, j: int, steady: float) -> None:
        """The joint's torque has changed sign. `steady` last held it.

        A falling joint keeps what was wound up, which it now needs in order to stop.
        """
        if j not in self._catches:
            self._slopes[j], self.holding[j], self.paths[j] = 0.0, steady, self._stopping(j, 0.0)

    def step(self, seconds: float) -> Reference:
        for path in self.paths:
            path.step(seconds, self._pace)
        states = [(path.position, path.velocity, path.acceleration) for path in self.paths]
        return Reference(*zip(*states, strict=True))

    def torque(self, reference: Reference, seconds: float) -> list[float]:
        estimator, holding, torque = self._estimator, self.holding, []
        for j, joint in enumerate(self._joints):
            holding[j] += self._slopes[j] * seconds
            spring = joint.kp * (reference.position[j] - estimator.position[j])
            damper = joint.kd * (reference.velocity[j] - estimator.velocity[j])
            brake = self._braked[j] * reference.acceleration[j]
            torque.append(holding[j] + spring + damper + brake)
        return torque

    def review(self) -> None:
        """Set how the holding torque changes, and whether u₀ has just `jumped`."""
        if not self.adapting:
            count = len(self._joints)
            self._slopes, self._braked, self._pace = [0.0] * count, [0.0] * count, 1.0
            return
        behind = 0.0
        for j, (joint, path) in enumerate(zip(self._joints, self.paths, strict=True)):
            self.holding[j] = scales.clip(self.holding[j], -joint.max_effort, joint.max_effort)
            limiter, width = self._limiters[j], self._corridor * scales.reach(joint)
            low, high = sorted((path.position, path.goal))
            limiter.pen(low - width, high + width)
            if j in self._catches:
                self.jumped |= self._review_catch(j)
                continue
            error = path.position - self._estimator.position[j]
            self._slopes[j] = self._integral_gain(j, error) * error
            if limiter.cut * error > 0:  # The corridor carries part of the load: take it over.
                self._slopes[j] += 0.5 * scales.frequency(joint) * limiter.cut
            if error * (path.goal - path.position) > 0:
                behind = max(behind, abs(error) / width)
        self._pace = scales.clip(2 - 2 * behind, 0.0, 1.0)

    def _integral_gain(self, j: int, error: float) -> float:
        """The inertia is unknown, so the gain is halved whenever the error swings through zero.

        It recovers while the error merely creeps.
        """
        joint, estimator = self._joints[j], self._estimator
        if abs(error) < max(
            _DEADBAND * joint.region_position * (not self.exact), estimator.steps[j]
        ):
            return 0.0
        stiffness, frequency = scales.stiffness(joint), scales.frequency(joint)
        rate = min(0.2 * stiffness / (joint.kd or 1e-300), 0.35 * frequency)
        swings = min(estimator.ringing[j].crossings - self._crossings[j], 4)
        stuck = min(estimator.freezes[j].still_for * frequency, 8.0)
        calm = estimator.ringing[j].since_turn * frequency / 3
        return stiffness * rate * (min(0.5**swings * max(calm, 1.0), 1.0) + stuck)

    def _review_catch(self, j: int) -> bool:
        estimator, catch = self._estimator, self._catches[j]
        time, position, torque = estimator.history.last(estimator.time - self._began)
        if len(time) < 3:
            return False
        before = catch.guess
        catch.review(time, position[:, j], torque[:, j], estimator.steps[j])
        self._slopes[j] = catch.slope
        if catch.guess and catch.guess != before and len(self._joints) == 1:  # Others mislead.
            self._limiters[j].guess_inertia(*catch.guess)
        if catch.load is None:
            return False
        self.holding[j], self.paths[j] = catch.load, self._stopping(j, 0.0)
        self._crossings[j] = estimator.ringing[j].crossings
        del self._catches[j]
        return True

    def _stopping(self, j: int, share: float) -> Path:
        """Return a reference that starts with this share of the joint's speed, and stops soon."""
        joint, estimator = self._joints[j], self._estimator
        frequency = scales.frequency(joint)
        speed = share * estimator.calm_velocity[j]
        path = Path(estimator.position[j], speed, max(0.08 / frequency, estimator.period))
        braking = 2 * frequency * max(joint.region_velocity, abs(speed))
        if self._braked[j]:
            braking = self._limiters[j].deceleration
        goal = self._limiters[j].inside(path.stopping_point(braking))
        path.head_for(goal, 0.1 * joint.region_velocity, braking)
        return path
