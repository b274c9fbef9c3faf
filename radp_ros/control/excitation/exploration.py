"""The exploration signal e, which sizes itself.

A probe finds how much torque moves each joint. Then the reference of u₀ swings through the region,
and the online model gives the torque that the swing needs. That torque depends on the
reference alone, never on the state, so the loop is as stable as the initial gains make it.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.estimation.history import Window
from radp_ros.control.estimation.online_model import OnlineModel
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.excitation.broadband import Broadband
from radp_ros.control.excitation.probe import Probe
from radp_ros.control.excitation.swings import Swings
from radp_ros.control.messages import Fault
from radp_ros.control.safety.contact import ContactDetector, Touch
from radp_ros.control.safety.limits import know_inertia
from radp_ros.control.safety.response import motionless
from radp_ros.planning.path import Path
from radp_ros.settings import Joint, column

if TYPE_CHECKING:
    from radp_ros.control.feedback_loop import FeedbackLoop

_TORQUE_SHARE = 0.6  # Of the spare torque, to accelerate a swing. The rest is for feedback.
_ENVELOPE_GROWTH = 3.0  # The factor on e from swing to swing: a little over what a swing grows by.
_LONGEST_LAG = 0.3  # s. A longer one is the fit's error.
_SURE = 3.0  # Standard errors, beyond which the fitted inertia is believed.


class Exploration:
    """All rounds at one target.

    `homing` is set once the round is on its way back to the target, and `touch` at an obstacle.
    """

    def __init__(
        self, joints: Sequence[Joint], holding: Sequence[float], period: float, seed: int
    ) -> None:
        self._joints = joints
        seeds = [f"{seed} {index}" for index in range(len(joints))]
        self._probes = [Probe(j, period, s) for j, s in zip(joints, seeds, strict=True)]
        self._swings = [
            Swings(j, period, s, len(joints) == 1) for j, s in zip(joints, seeds, strict=True)
        ]
        self._broadband = Broadband(joints, period, seed)
        self._model = OnlineModel(joints, holding)
        self._spare = column(joints, "max_effort") - np.abs(holding)
        self._creep = 0.05 * column(joints, "region_velocity")
        self._frequency = math.exp(np.log([scales.frequency(joint) for joint in joints]).mean())
        self._weights = self._model.weights.copy()
        # However wrong the model is, e grows by a bounded factor from one swing to the next.
        self._envelope, self._peak = np.zeros(len(joints)), np.zeros(len(joints))
        self._cut = [False] * len(joints)
        self._probing, self._probe_share, self._time = True, 1.0, 0.0
        self._least_time = self._least_swings = self._lag = 0.0
        self._boldness = 1.0  # Any joint that gets too fast calms them all: they push each other.
        self._contact = ContactDetector(joints, period)
        self._fits: deque[tuple[float, Array, float]] = deque()  # Time, weights and lag.
        self.touch: Touch | None = None
        self.homing = self._unjudged = False
        self.round, self.excitation = 0, 0.0

    @property
    def coverage(self) -> float:
        return min(swings.coverage for swings in self._swings)

    def begin_round(self, lacking: Array | None = None) -> None:
        """`lacking` has a (position, speed) for each joint, as shares of the region, to go to."""
        count = len(self._joints)
        self.round += 1
        self.homing, self._time = False, 0.0
        first = self.round == 1
        self._least_swings = 14 if first or count > 1 else 10 * (self.round - 1)
        self._least_time = (10 + 11 * count if first else 20 + 2 * count) / self._frequency
        if not first:
            for swings in self._swings:
                swings.restart()
            self._peak = np.maximum(self._peak, self._envelope / _ENVELOPE_GROWTH)
        if lacking is not None and lacking.shape == (count, 2):
            for swings, shares in zip(self._swings, lacking.tolist(), strict=True):
                swings.lacks(*shares)

    def torque(self, paths: Sequence[Path], seconds: float) -> list[float]:
        """Return what to add to u₀, whose reference is `paths`."""
        if self._probing:
            return [probe.step(seconds) for probe in self._probes]
        position, *rates = np.array(
            [(path.position, path.velocity, path.acceleration, path.jerk) for path in paths]
        ).T
        features = self._model.features(position, rates, np.tanh(rates[0] / self._creep))
        torque = np.minimum(np.maximum(self._weights @ features, -self._envelope), self._envelope)
        self._peak = np.maximum(self._peak, np.abs(torque))
        if self._probe_share > 0:
            self._probe_share -= 2 * self._frequency * seconds
            torque += np.array([probe.step(seconds) for probe in self._probes]) * self._probe_share
        return list((torque if self.homing else torque + self._broadband.step()).tolist())

    def observe(self, window: Window, seconds: float) -> None:
        self._model.add(window, seconds)
        if self._probing:
            return
        if self._model.windows % min(len(self._joints), 4) == 0:
            self._model.fit()
            self._lag = min(float(np.median(self._model.lags)), _LONGEST_LAG)
        share = min(3 * self._frequency * seconds, 0.5)
        self._weights += share * (self._model.weights - self._weights)

    def review(self, loop: "FeedbackLoop", seconds: float) -> Fault | None:
        """Plan what comes next, or return why it cannot go on."""
        paths, limiters, estimator = loop.initial.paths, loop.limiters, loop.estimator
        self._time += seconds
        if self._probing:
            return self._review_probes(loop, seconds)
        self._feel(estimator)
        for freeze, probe, limiter in zip(estimator.freezes, self._probes, limiters, strict=True):
            freeze.expect(math.inf if self.homing else probe.amplitude, limiter.load)
        if self.homing:
            return None
        for j, (path, swings) in enumerate(zip(paths, self._swings, strict=True)):
            swings.visit(
                estimator.position[j], estimator.calm_velocity[j], path.position, path.velocity
            )
            self._cut[j] |= bool(limiters[j].cut)
            if len(paths) > 1 and abs(estimator.calm_velocity[j]) > swings.fastest:
                self._boldness = max(self._boldness * math.exp(-15 * seconds), 0.3)
        # Planning takes a while, so one joint is served at a time.
        due = next((j for j, path in enumerate(paths) if path.arrived), None)
        if due is None:
            if self._unjudged:
                self._judge(loop)
            return None
        if self._is_enough():
            self.go_home(paths)
            return None
        self._plan(due, paths[due])
        self._unjudged |= due == 0
        return None

    def _feel(self, estimator: StateEstimator) -> None:
        fits, length = self._fits, self._contact.length
        fits.append((estimator.time, self._weights.copy(), self._lag))
        while estimator.time - fits[0][0] > 2 * length:
            fits.popleft()
        if (window := self._window(estimator, self._lag)) is None:
            return

        def before_refit() -> Array:
            _, weights, lag = fits[0]
            return self._outside(self._window(estimator, lag) or window, weights)

        outside, friction = self._outside(window, self._weights), self._model.friction
        self.touch = self._contact.review(estimator, window, outside, before_refit, friction)

    def _window(self, estimator: StateEstimator, lag: float) -> Window | None:
        return estimator.history.window(self._contact.length, estimator.command_lag + lag)

    def _outside(self, window: Window, weights: Array) -> Array:
        rates = (window.velocity, window.acceleration, 0 * window.velocity)
        needed = weights @ self._model.features(window.position, rates, window.sliding)
        return self._model.holding + needed - window.torque

    def _is_enough(self) -> bool:
        share = self._time / self._least_time
        if min(swings.grown for swings in self._swings) >= self._least_swings:
            return share > 1
        if len(self._swings) > 1:  # The slowest joint does not keep the others going for long.
            return share > 1.3
        return self._swings[0].count > 2 * self._least_swings + 8

    def go_home(self, paths: Sequence[Path]) -> None:
        self.homing = True
        for joint, path in zip(self._joints, paths, strict=True):
            path.turn_to(joint.target, 0.6 * min(joint.region_velocity, joint.max_velocity))
        if self._probing:
            self._probing, self._probe_share = False, 0.0

    def _review_probes(self, loop: "FeedbackLoop", seconds: float) -> Fault | None:
        estimator = loop.estimator
        for j, (joint, probe) in enumerate(zip(self._joints, self._probes, strict=True)):
            probe.review(
                estimator.position[j], estimator.calm_velocity[j], estimator.noise[j], seconds
            )
            if probe.in_vain:
                return motionless(joint, estimator.position[j], probe.amplitude)
        felt = min(probe.felt for probe in self._probes)
        if felt < 0.6 * len(self._joints):
            return None
        self._model.fit()
        if self._model.certainty().min() < _SURE / 2 and felt < 4 + len(self._joints):
            return None
        self._probing = False
        self._peak = np.array([1.5 * probe.amplitude for probe in self._probes])
        self._weights = self._model.weights.copy()
        self._judge(loop)
        return None

    def _plan(self, j: int, path: Path) -> None:
        joint, model = self._joints[j], self._model.linearise(self._model.centre)
        self._envelope[j] = min(
            max(_ENVELOPE_GROWTH * self._peak[j], 0.7 * self._envelope[j]), 2 * joint.max_effort
        )
        self._peak[j] = 0.0
        # The joints' swings are independent, so what they ask of one motor adds in squares.
        loads = np.abs(model.inertia[:, j]) * math.sqrt(len(self._joints)) + 1e-300
        reach = np.minimum(column(self._joints, "region_position"), 1.0)
        spare = np.maximum(self._spare - 0.5 * np.abs(model.stiffness) @ reach, 0.3 * self._spare)
        # Making up for lag takes torque whenever the acceleration changes.
        lead = max(0.7 * min(float(self._model.lags[j]), _LONGEST_LAG) / path.smoothing, 1.0)
        most = float((_TORQUE_SHARE * spare / loads).min()) / lead
        most = min(most, 0.8 * scales.effort_rate(joint) * path.smoothing / loads[j])
        if len(self._joints) > 1:
            # An arm's inertia changes as it moves, and only kd keeps the error from becoming speed.
            damped = column(self._joints, "kd") * column(self._joints, "max_velocity")
            most = min(most, float(np.where(damped > 0, 1.1 * damped / loads, most).min()))
        # A badly fitted inertia must not stall the swing.
        most = max(most, 0.02 * joint.region_velocity * scales.frequency(joint))
        path.head_for(*self._swings[j].plan(path.goal, self._boldness * most, self._cut[j]))
        self._cut[j] = False

    def _judge(self, loop: "FeedbackLoop") -> None:
        """Tell the loop what is known of the inertia. A negative one puts the sign in doubt."""
        model, self._unjudged = self._model, False
        certainty, self.excitation = model.certainty(), model.excitation()
        if certainty.min() < -2 * _SURE:
            loop.response.suspect(int(certainty.argmin()))
        if certainty.min() > _SURE:
            loop.response.trust()
            loop.load_at = model.load_at
            know_inertia(
                loop.limiters, model.inertia, min(float(np.median(model.lags)), _LONGEST_LAG)
            )
