"""A quick fit inside the controller, which improves the tracking until a policy is accepted."""

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.control.estimation.history import Window
from radp_ros.dynamics.rigid_body.parameters import tool_reach
from radp_ros.dynamics.rigid_body.quick_fit import QuickFit
from radp_ros.policy.arm.observer import Collision
from radp_ros.settings import column

_WINDOW, _HOP = 0.1, 0.03
"""s. The windows are short beside the motion, and overlap. They are long beside the lag, a spring's
swings and a gear's rattle, which would otherwise pass for a contact."""
_REFIT = 0.25
"""s between changes of the feed-forward: about the trim's integral time."""
_CONFIDENCE = 3.0
"""Standard errors of a rotor that the gains do not count on. Overlap makes them seem too small."""
_CONTACT = 5.0
"""Standard errors of the fit's prediction beyond which a torque is a contact."""


class RunningFit:
    """Refits the model as the arm moves, for the initial gains and the feed-forward.

    The arm may pick up or put down `payload_max` kg at any time.
    """

    def __init__(self, loop: ArmLoop, payload_max: float = 0.0) -> None:
        self._loop, self._dynamics, prior = loop, loop.known.law.dynamics, loop.known.prior
        self._fit = QuickFit(prior, column(loop.known.joints, "max_effort"), payload_max)
        self._payload = payload_max * np.array([1.0, tool_reach(prior.chain)])
        self._added = self._renewed = loop.estimator.time
        self._surprise = np.ones(len(loop.position))
        self._expected, self._is_new = np.inf * self._surprise, False

    def review(self) -> None:
        time = self._loop.estimator.time
        if time - self._added >= _HOP and (window := self._window()) is not None:
            motion = window.position, window.velocity, window.acceleration, window.sliding
            error, expected = self._fit.add(*motion, window.command), self._fit.expected
            self._added, self._expected = time, np.maximum(self._expected, expected)
            self._surprise += 0.08 * (np.square(error / expected) - self._surprise)
            if time - self._renewed > _REFIT:
                self.renew()

    def renew(self) -> None:
        """Take the fit so far as the model. In between, a contact cannot teach it anything."""
        self._dynamics = self._loop.known.dynamics_of(self._fit.model())
        self._renewed, self._expected = self._loop.estimator.time, self._fit.expected
        self._is_new = True

    def use(self, feed_forward: bool = True) -> None:
        """Put the model in force, if it is new."""
        loop, initial = self._loop, self._loop.known.initial
        if self._is_new:
            self._is_new = False
            initial.fitted = self._dynamics
            # The fit assumes a noise, and its surprises show the true one.
            initial.fit_error = _CONFIDENCE * self._fit.rotor_error * np.sqrt(self._surprise)
            with loop.bumpless():
                if feed_forward:
                    loop.known.law.dynamics = self._dynamics

    def contrary(self, speed: Array, frequency: Array) -> list[int]:
        """Return the joints that seem to move against their torque, after swings of this speed.

        Their friction seems to drive them, by more than a lag explains with their inertia. Or, if
        they have little friction, that inertia is negative too.
        """
        friction, error = self._fit.friction(speed)
        inertia = self._dynamics.mass_matrix(self._loop.position).diagonal()
        allowed = _CONFIDENCE * error + np.maximum(inertia, 0.0) * speed * frequency
        repelled = inertia / self._fit.rotor_error + friction / error < -_CONFIDENCE
        return np.flatnonzero((friction < -allowed) | repelled).tolist()

    def contact(self) -> Collision | None:
        """Return the joint and the torque that the model is furthest from explaining."""
        if not self._loop.hop or (window := self._window()) is None:
            return None
        motion = window.position, window.velocity, window.acceleration
        excess = self._dynamics.torque(*motion) - window.command
        # Friction may turn round within a window, and is greater at rest.
        allowed = _CONTACT * self._expected + 2 * self._dynamics.model.friction.coulomb
        share = np.abs(excess) / (allowed + self._payload_torque(*motion))
        j = int(share.argmax())
        return Collision(j, float(excess[j])) if share[j] > 1 else None

    def _payload_torque(self, *motion: Array) -> Array | float:
        if not self._payload.any():
            return 0.0
        columns = self._dynamics.payload_regressor(*motion)
        return self._payload @ [np.abs(columns[:, 0]), np.linalg.norm(columns[:, 1:4], axis=1)]

    def _window(self) -> Window | None:
        estimator, lag = self._loop.estimator, self._loop.known.lag
        length = max(_WINDOW, 8 * estimator.period)
        return estimator.history.window(length, estimator.period if lag is None else lag)
