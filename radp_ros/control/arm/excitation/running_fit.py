"""A quick fit inside the controller, which improves the tracking until a policy is accepted."""

import numpy as np

from radp_ros.control.arm.loop import ArmLoop
from radp_ros.dynamics.rigid_body.quick_fit import QuickFit
from radp_ros.settings import column

_WINDOW, _HOP = 0.1, 0.03
"""s. The fit's windows are short beside the motion, long beside the lag, and overlap."""
_REFIT = 0.25
"""s between changes of the feed-forward: about the trim's integral time."""
_CONFIDENCE = 3.0
"""Standard errors of a rotor that the gains do not count on. Overlap makes them seem too small."""
_CONTACT = 5.0
"""Standard errors of the fit's prediction beyond which a torque is a contact."""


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
            with loop.bumpless():
                if feed_forward:
                    loop.known.law.dynamics = initial.fitted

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
