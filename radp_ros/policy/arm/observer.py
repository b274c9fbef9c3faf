"""The external torque on an arm, and whether it is a payload or a collision.

This is a momentum observer. With p = M·v, what the model and the command leave unexplained of ṗ
is the external torque, and it is seen through a low-pass. The filter is applied to positions and
commands alike, before the model, so no acceleration is measured and the model runs once a step.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from radp_ros.arrays import Array
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.payload import PayloadEstimator
from radp_ros.settings import column

if TYPE_CHECKING:
    from radp_ros.dynamics.rigid_body.dynamics import ArmDynamics

SETTLING = 12.0
"""Time constants after a start or a gap until the filters have forgotten it."""
GAP = 2.0
"""Time constants between two samples that count as a gap."""
REVERSAL = 3.0
"""Time constants. A joint that stops or turns within this time may have any friction."""
STICTION = 1.6
"""Friction at rest over that in motion, at most. Motion shows little of it."""
FRICTION_SHARE = 0.5
"""The share by which a gearbox's friction may change as it warms."""
LOAD_SHARE = 0.05
"""The model's error on motion harder than any that it was fitted to, as a share of the torque."""
_SLOWEST = 0.005
"""rad/s or m/s. A slower joint may be stuck."""
_RESIDUALS, _UNCERTAINTIES = 5.0, 2.0
"""Standard errors in a threshold: of the fit's residual, and of its parameters."""
_FINEST = 0.002
"""No torque is trusted to less than this share of the effort limit."""
_BATCH = 64
"""Samples that are filtered at once. The products of more decays could underflow."""


class Collision(NamedTuple):
    """The index of the joint that is furthest past its threshold, and its external torque."""

    joint: int
    torque: float


class ObserverTuning(NamedTuple):
    """What follows from a law's fit. Times are in s, and each array has one value per joint.

    Attributes:
        time_constant: Of each of the three low-passes. They pass the noise that the fit's did.
        delay: Of a command, to the filters' second difference.
        error: The standard error of the external torque.
        threshold: Its constant part. Friction, load and a payload's inertia add to it.
        slowest: The speed below which friction is in doubt.
    """

    time_constant: float
    period: float
    delay: float
    error: Array
    threshold: Array
    slowest: Array


def tuning_of(law: ArmLaw) -> ObserverTuning:
    metrics, period = law.metrics, 1 / law.metrics.rate
    delay = metrics.lag + 1.5 * period
    error = np.hypot(metrics.residual, _FINEST * column(law.joints, "max_effort"))
    threshold = _RESIDUALS * error + _UNCERTAINTIES * metrics.uncertainty
    slowest = np.maximum(2 * law.model.friction.smoothing, _SLOWEST)
    return ObserverTuning(max(metrics.window, delay), period, delay, error, threshold, slowest)


class LoadObserver:
    """`dynamics` is only read; the caller gives it `payload`. `scale` multiplies the thresholds.

    Attributes:
        adapting: Set it false to keep the payload as it is, as while the arm is guided.
        external: The torque on each joint that neither the model nor the payload explains.
        threshold: The size at which that would be a collision, at the last step.
    """

    def __init__(
        self, law: ArmLaw, dynamics: "ArmDynamics", payload_max: float, scale: float = 1.0
    ) -> None:
        self._estimator = PayloadEstimator(law.model.chain, payload_max, dynamics.payload)
        self._scale, self.adapting = scale, True
        self.rebase(law, dynamics)
        self.external, self.threshold = 0 * self._tuning.error, scale * self._tuning.threshold
        self._stages = np.zeros((3, 2 * len(law.joints)))
        self._time = self._begun = self._stepped = -np.inf

    @property
    def payload(self) -> Array:
        """m and m·c, in the frame of the last joint."""
        return self._estimator.payload

    def rebase(self, law: ArmLaw, dynamics: "ArmDynamics") -> None:
        """Go on under another law, with the same payload."""
        self._dynamics, self._tuning = dynamics, tuning_of(law)

    def start_weighing(self) -> None:
        self._estimator.start_weighing()

    def finish_weighing(self) -> Array:
        """Return the payload from all motion since the start. It should go there and back."""
        return self._estimator.finish_weighing()

    def update(self, time: Array, position: Array, command: Array) -> Collision | None:
        """Filter the new samples, and take one step. Each command answers its own sample."""
        samples = np.concatenate([position, command], axis=1)
        if not math.isfinite(samples.sum() + time.sum()):
            sound = np.isfinite(samples.sum(axis=1) + time)
            time, samples = time[sound], samples[sound]
        for first in range(0, len(time), _BATCH):
            self._filter(time[first : first + _BATCH].tolist(), samples[first : first + _BATCH])
        seconds, self._stepped = self._time - self._stepped, self._time
        if not (self._time - self._begun > SETTLING * self._tuning.time_constant and seconds > 0):
            return None
        return self._step(min(seconds, self._time - self._begun))

    def _filter(self, times: list[float], samples: Array) -> None:
        """Run x += dt / (τ + dt) · (input − x) three times over, for all samples at once."""
        constant, stages, kept, taken = self._tuning.time_constant, self._stages, [1.0], []
        for index, time in enumerate(times):
            seconds, self._time = time - self._time, time
            if 0 <= seconds <= GAP * constant:
                kept.append(kept[-1] * constant / (constant + seconds))
                taken.append(seconds / (constant + seconds) / kept[-1])
            else:
                stages[:], self._begun, kept, taken = samples[index], time, [1.0], []
        if taken:
            decay, weights = np.array([kept[1:], taken])[..., None]
            samples = samples[-len(taken) :]
            for stage in stages:
                samples = decay * (stage + (weights * samples).cumsum(axis=0))
                stage[:] = samples[-1]

    def _filtered(self) -> tuple[Array, Array, Array, Array]:
        """Return the position, velocity, acceleration and acting command, one period ago."""
        constant, period, delay = self._tuning[:3]
        first, second, value = self._stages
        slope, bend = (second - value) / constant, (first - 2 * second + value) / constant**2
        count = len(value) // 2
        command = (value - delay * slope + delay * (delay - period) / 2 * bend)[count:]
        value, slope, bend = value[:count], slope[:count], bend[:count]
        return value - period * slope, slope - period / 2 * bend, bend, command

    def _step(self, seconds: float) -> Collision | None:
        position, velocity, acceleration, command = self._filtered()
        dynamics, tuning, estimator = self._dynamics, self._tuning, self._estimator
        rigid, needed = dynamics.frictionless(position, velocity, acceleration)
        model, load = dynamics.model.friction, np.abs(rigid)
        near = tuning.slowest + REVERSAL * tuning.time_constant * np.abs(acceleration)
        stuck = 1 / (1 + (velocity / near) ** 4)
        friction = (1 - stuck) * model(velocity, rigid)
        band = stuck * (STICTION * (model.coulomb + model.load * load) + model.stribeck)
        external = needed + friction - command
        threshold = tuning.threshold + band + FRICTION_SHARE * np.abs(friction) + LOAD_SHARE * load
        if estimator.most:
            columns = dynamics.payload_regressor(position, velocity, acceleration)
            threshold += estimator.inertial_torque(columns)
            columns = columns[:, :4]
            unloaded = external - columns @ dynamics.payload
            external = unloaded + columns @ estimator.payload
        self.external, self.threshold = external, self._scale * threshold
        excess = np.abs(external) / self.threshold
        if excess.max() > 1 and not (
            estimator.most and estimator.could_explain(columns, unloaded, self.threshold)
        ):
            return Collision(int(excess.argmax()), float(external[excess.argmax()]))
        if estimator.most and self.adapting:
            estimator.update(columns, external, np.hypot(tuning.error, band), 1 - stuck, seconds)
        return None
