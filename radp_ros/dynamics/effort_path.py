"""How a measured effort follows the command: hidden dynamics, or a lagging actuator.

Each joint gets one first-order state h, which is Δ or the actuator's torque z:

    ḣ = rate·(command·u + position·x₁ + velocity·x₂ − h)

The model gives the holding torque, the lag, the gain γ_Δ, and a plant for the checks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.adp.core import least_squares
from radp_ros.adp.core.windows import midpoints
from radp_ros.arrays import Array
from radp_ros.data.motion import Motion
from radp_ros.dynamics.identification import Fit, best_lag
from radp_ros.settings import Joint, column


@dataclass(frozen=True, eq=False)
class EffortPath:
    """One value per joint. The joint feels u + h, or h alone where `lagging`.

    `holding` is the command that holds the target, and `residual` the RMS of h that is not
    explained. A joint whose effort is not used has h = 0.
    """

    lagging: bool
    rate: Array
    command: Array
    position: Array
    velocity: Array
    holding: Array
    residual: Array
    lag: float

    def transmission(self, frequency: float) -> Array:
        """Return the effort per unit of command: at rest if `lagging`, else at this frequency."""
        passed = self.command / (1 + (frequency / self.rate) ** 2)
        return self.command if self.lagging else 1 + passed

    def settled(self, states: Array, command: Array) -> Array:
        """Return the value that h moves toward."""
        position, velocity = np.split(states, 2, axis=-1)
        return self.command * command + self.position * position + self.velocity * velocity


def fit_effort_path(motion: Motion, fit: Fit, joints: Sequence[Joint]) -> EffortPath:
    """Fit the path to the effort in `fit`, which is already aligned with the motion."""
    count = len(joints)
    lagging = joints[0].disturbance == "actuator"
    sensed = [k for k, joint in enumerate(joints) if joint.disturbance != "none"]
    error = midpoints(motion.states)[:, :count]
    states = motion.mean(midpoints(motion.states))
    # These are not part of the model. Left out of the fit, they would bias the holding torque.
    others = motion.mean(np.hstack([error**2, error**3, motion.sliding]))

    def fit_at(lag: float) -> tuple[Array, Array, Array]:
        command = motion.command.delayed(lag)
        hidden = fit.torque if lagging else fit.torque - command
        signals = np.hstack([command, hidden, np.gradient(hidden, motion.step, axis=0)])
        command, hidden, change = np.hsplit(motion.mean(signals), 3)
        weights, (misfit, residual) = np.zeros((8, count)), np.zeros((2, count))
        for k in sensed:
            linear = np.ones(len(hidden)), command[:, k], states[:, k::count], -change[:, k]
            design = np.column_stack([others[:, k::count], *linear]) * fit.trust[:, None]
            target = hidden[:, k] * fit.trust
            weights[:, k] = least_squares.solve(design, target)[0]
            if weights[-1, k] <= 0:  # No stable first-order state fits, so h is taken as static.
                weights[:, k] = *least_squares.solve(design[:, :-1], target)[0], 0.0
            misfit[k] = (design @ weights[:, k] - target).std()
            residual[k] = np.sqrt(np.square(design[:, 3:] @ weights[3:, k] - target).mean())
        return weights[3:], misfit, residual

    size = fit.measured.std(axis=0)
    lag = best_lag(motion.lags[::4], lambda lag: float(np.square(fit_at(lag)[1] / size).sum()))
    (offset, command, position, velocity, time_constant), _, residual = fit_at(lag)
    through = command + (not lagging)
    holding = (fit.model.linear.holding - offset) / np.where(np.abs(through) > 1e-9, through, 1e-9)
    rate = 1 / np.maximum(time_constant, motion.period / 2)
    return EffortPath(lagging, rate, command, position, velocity, holding, residual, lag)


def uncertainty_gain(
    path: EffortPath, motion: Motion, fit: Fit, joints: Sequence[Joint], bandwidth: float
) -> Array:
    """Return each joint's L2 gain from √Q to Δ, up to twice the loop's `bandwidth`.

    The command is eliminated through the model. What the model leaves unexplained is added.
    At higher frequencies a sensor's filter would pass for a large Δ, to which no loop responds.
    """
    q1, q2 = column(joints, "cost_position"), column(joints, "cost_velocity")
    highest = min(2 * bandwidth, 2 * np.pi / motion.window_length)
    frequency = highest * np.append(0, np.geomspace(0.002, 1, 60))[:, None]
    s, model = 1j * frequency, fit.model.linear
    joint = np.diag(model.inertia) * s**2 + np.diag(model.damping) * s + np.diag(model.stiffness)
    response = (path.command * joint + path.position + path.velocity * s) / (
        1 + s / path.rate + path.command
    )
    position, velocity = np.split(np.square(motion.visited()).mean(axis=0), 2)
    unexplained = path.residual / np.sqrt(q1 * position + q2 * velocity)
    return (np.abs(response) / np.sqrt(q1 + q2 * frequency**2)).max(axis=0) + unexplained
