"""The paper's policy iteration on a linearised model, and a schedule through its results.

With V = xᵀ·P·x and u = −K·x, evaluating a policy is a Lyapunov equation, and improving it gives
K = R⁻¹·Bᵀ·P.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_lyapunov

from radp_ros.adp.core.iteration import MOST_ITERATIONS, TOLERANCE
from radp_ros.arrays import Array
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.errors import NotLearnable
from radp_ros.policy.arm.schedule import Schedule, features

_RIDGE = 2e-3
"""A feature that varies by less than this share of its natural size is as good as constant."""
_DROPPED = 0.01
"""The relative error of the gains that a lower rank may add. The cost rises with its square."""


@dataclass(frozen=True, eq=False)
class QuadraticCost:
    """∫ xᵀ·diag(state)·x + uᵀ·diag(effort)·u dt, with x = (position error, velocity error)."""

    state: Array
    effort: Array

    def value(self, plant: tuple[Array, Array], gain: Array) -> Array:
        """Return the P of a gain that stabilises `plant` = (A, B)."""
        running = np.diag(self.state) + gain.T @ (self.effort[:, None] * gain)
        return solve_continuous_lyapunov((plant[0] - plant[1] @ gain).T, -running)

    def of(self, linear: LinearModel, gain: Array) -> float:
        """Return the summed cost from a position error of each joint, each as bad as the others."""
        plant, count = linear.state_space(), len(gain)
        if not np.linalg.eigvals(plant[0] - plant[1] @ gain).real.max() < 0:
            return np.inf
        return float((self.value(plant, gain).diagonal()[:count] / self.state[:count]).sum())


def iterate(linear: LinearModel, cost: QuadraticCost) -> list[Array]:
    """Return the gains of each step. The last is the optimum.

    The first cancels gravity's stiffness and adds a spring and a damper. That is stable on any
    arm, so no discount is needed.
    """
    plant, count = linear.state_space(), len(cost.effort)
    kp, direct = np.sqrt(cost.state[:count] / cost.effort), cost.state[count:] / cost.effort
    kd = np.sqrt(2 * kp * linear.inertia.diagonal() + direct)
    gains = [np.hstack([np.diag(kp) - linear.stiffness, np.diag(kd)])]
    unit = np.sqrt(cost.effort)[:, None] / np.sqrt(np.tile(cost.effort, 2)) / np.append(kp, kd)
    for _ in range(MOST_ITERATIONS):
        gains.append(plant[1].T @ cost.value(plant, gains[-1]) / cost.effort[:, None])
        if np.abs((gains[-1] - gains[-2]) * unit).max() < TOLERANCE:
            return gains
    raise NotLearnable(
        "convergence",
        f"policy iteration on the model did not settle in {MOST_ITERATIONS} steps. Bring the "
        "joints' cost weights closer to one another.",
        retry=False,
    )


def fit_schedule(models: Sequence[LinearModel], gains: Array, effort_weights: Array) -> Schedule:
    """Return the schedule of lowest rank that passes close to the gains of these models."""
    masses, stiffnesses = masses_of(models), np.array([linear.stiffness for linear in models])
    count = masses.shape[-1]
    typical = np.sqrt(np.square(np.sqrt(effort_weights)[:, None] * gains).sum(axis=1).mean(axis=0))
    # In these coordinates every joint has the same stiffness and the same price of torque.
    scale = np.sqrt(np.sqrt(effort_weights) / typical[:count])
    table = features(masses, stiffnesses, scale)
    root = scale * np.sqrt(masses.diagonal(0, 1, 2).mean(axis=0))
    rows, columns = np.triu_indices(count)
    kp = typical[:count] / np.sqrt(effort_weights)
    halves = root[rows] * root[columns] / (root[rows] + root[columns])
    size = np.append(halves, np.sqrt(kp[rows] * kp[columns]))
    inputs = (table - table.mean(axis=0)) / size
    unit = (np.sqrt(effort_weights)[:, None] / typical).ravel()
    outputs = (gains - gains.mean(axis=0)).reshape(len(gains), -1) * unit
    ridge = _RIDGE * np.sqrt(len(inputs)) * np.eye(len(size))
    padded = np.vstack([outputs, np.zeros((len(size), len(unit)))])
    full = np.linalg.lstsq(np.vstack([inputs, ridge]), padded, rcond=None)[0]
    _, sizes, directions = np.linalg.svd(inputs @ full, full_matrices=False)
    left_out = np.sqrt(np.cumsum(sizes[::-1] ** 2)[::-1] / (2 * count * len(inputs)))
    kept = directions[: max(int((left_out > _DROPPED).sum()), 1)]
    projection, weights = full @ kept.T / size[:, None], kept / unit
    constant = gains.mean(axis=0) - (table.mean(axis=0) @ projection @ weights).reshape(count, -1)
    return Schedule(scale, constant, projection, weights, np.zeros(2))


def inertial_schedule(constant: Array, stiff: float, damped: float) -> Schedule:
    """Return the schedule of K = `constant` + (`stiff`·M, `damped`·M)."""
    count = len(constant)
    nothing = np.zeros((count * (count + 1), 1)), np.zeros((1, 2 * count**2))
    return Schedule(np.ones(count), constant, *nothing, np.array([stiff, damped]))


def masses_of(models: Sequence[LinearModel]) -> Array:
    return np.array([linear.inertia for linear in models])
