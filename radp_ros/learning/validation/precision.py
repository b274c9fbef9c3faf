"""How much more than the optimum a policy is expected to cost, for noise and for a small basis."""

import dataclasses

import numpy as np
import scipy.linalg

from radp_ros.adp.core.cost import riccati
from radp_ros.arrays import Array
from radp_ros.learning.prepared_data import PreparedData
from radp_ros.learning.validation.prediction import effort_limits, nominal_costs, trial_starts
from radp_ros.policy.law import Law

_DRAWS = 4  # Pairs of models. The excess is then known to about half of itself, which will do.


def expected_excess(data: PreparedData, slope: Array) -> float:
    """Return the mean excess of the linear law `slope`, on models that fit the data as well."""
    model, spread, weights = data.model, data.fit.spread, data.input_weights
    draws = np.tensordot(np.random.default_rng(0).normal(size=(_DRAWS, len(spread))), spread, 1)
    cost, ratios = np.diag(data.state_weights), []
    for change in (*draws, *-draws):
        other = dataclasses.replace(model, coefficients=model.coefficients + change)
        drift, push = other.linear.state_space()
        closed = drift + push @ slope
        if np.linalg.eigvals(closed).real.max() >= 0:
            return np.inf
        ours = scipy.linalg.solve_continuous_lyapunov(closed.T, -cost - slope.T * weights @ slope)
        ratios.append(np.diag(np.linalg.solve(riccati(drift, push, cost, weights)[0], ours)))
    return float(np.mean(ratios) - 1)


def holding_excess(data: PreparedData) -> float:
    """Return the share that the holding torque's error adds to the cost of a small move."""
    loop, value = data.yardstick
    count = len(data.joints)
    move = np.diag(value)[:count] @ np.square(data.region[:count] / 8)
    horizon = 10 / np.abs(loop.poles.real).min()
    return float(horizon * data.input_weights @ np.square(data.fit.holding_error) / move)


def basis_excess(data: PreparedData, law: Law) -> float:
    """Return the share of a single joint's cost that one exact improvement of `law` would save.

    With u⁺ the improved law on the model, the saving is about ∫ r·(u − u⁺)² dt.
    """
    starts, (weight,) = trial_starts(data)[12:], data.input_weights
    nudge = np.array([0.0, 0.01 * data.domain.scale[1]])
    costs = nominal_costs(data, [law], np.vstack([starts + nudge, starts - nudge]))
    slope = np.subtract(*costs.reshape(2, -1, 1)) / (2 * nudge[1])
    push = (data.model.rate(starts, 1 + 0 * slope) - data.model.rate(starts, 0 * slope))[:, 1:]
    improved = -push * slope / (2 * weight)
    torque, improved = np.clip([law(starts), improved], *effort_limits(data))
    running = (np.square(starts) @ data.state_weights).sum() + weight * np.square(torque).sum()
    return float(weight * np.square(torque - improved).sum() / running)
