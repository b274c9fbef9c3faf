"""How much more than the optimum a policy is expected to cost, for noise and for a small basis."""

import dataclasses

import numpy as np

from radp_ros.arrays import Array
from radp_ros.learning.prepared_data import PreparedData
from radp_ros.learning.validation.prediction import effort_limits, nominal_costs, trial_starts
from radp_ros.policy.law import Law

_DRAWS = 4
_NEWTON_STEPS = 5
_UNSTABLE = 100.0


def _lyapunov(closed: Array, running: Array) -> Array:
    """Solve closedᵀ·P + P·closed + running = 0 for each of a stack of matrices."""
    count, size, _ = closed.shape
    half = np.einsum("nki,jl->nijkl", closed, np.eye(size))
    operator = (half + half.transpose(0, 2, 1, 4, 3)).reshape(count, size**2, size**2)
    return np.linalg.solve(operator, -running.reshape(count, -1, 1)).reshape(closed.shape)


def expected_excess(data: PreparedData, slope: Array) -> float:
    """Return the mean excess of the linear law `slope`, on balances that fit the data as well."""
    model, spread, weights = (
        data.model,
        data.fit.spread,
        data.input_weights[:, None],
    )
    draws = np.tensordot(np.random.default_rng(0).normal(size=(_DRAWS, len(spread))), spread, 1)
    others = (
        dataclasses.replace(model, coefficients=model.coefficients + change).linearised
        for change in (*draws, *-draws)
    )
    drift, push = map(np.array, zip(*others, strict=True))
    if np.linalg.eigvals(drift + push @ slope).real.max() >= 0:
        return _UNSTABLE
    # Kleinman's iteration: its first cost is that of `slope`, and it falls to the optimum.
    slopes, costs = np.tile(slope, (len(drift), 1, 1)), []
    for _ in range(_NEWTON_STEPS):
        running = np.diag(data.state_weights) + slopes.transpose(0, 2, 1) @ (weights * slopes)
        costs.append(_lyapunov(drift + push @ slopes, running))
        slopes = -push.transpose(0, 2, 1) @ costs[-1] / weights
    return float(np.diagonal(np.linalg.solve(costs[-1], costs[0]), axis1=1, axis2=2).mean() - 1)


def holding_excess(data: PreparedData) -> float:
    """Return the share that the holding torque's error adds to the cost of a small move."""
    loop, riccati = data.yardstick
    count = len(data.joints)
    move = np.diag(riccati)[:count] @ np.square(data.region[:count] / 8)
    horizon = 10 / np.abs(loop.poles.real).min()
    return float(horizon * data.input_weights @ np.square(data.fit.holding_error) / move)


def basis_excess(data: PreparedData, law: Law) -> float:
    """Return the share of a single joint's cost that one exact improvement of `law` would save.

    With u⁺ the improved law on the balance, the saving is about ∫ r·(u − u⁺)² dt.
    """
    starts, (weight,) = trial_starts(data)[12:], data.input_weights
    nudge = np.array([0.0, 0.01 * data.domain.scale[1]])
    costs = nominal_costs(data, [law], np.vstack([starts + nudge, starts - nudge]))
    slope = np.subtract(*costs.reshape(2, -1, 1)) / (2 * nudge[1])
    none, accelerate = 0 * slope, data.model.acceleration
    improved = -(accelerate(starts, none + 1) - accelerate(starts, none)) * slope / (2 * weight)
    torque, improved = np.clip([law(starts), improved], *effort_limits(data))
    running = (np.square(starts) @ data.state_weights).sum() + weight * np.square(torque).sum()
    return float(weight * np.square(torque - improved).sum() / running)
