"""How much the noise in the data may cost: the learned gain on other balances that fit as well."""

import dataclasses

import numpy as np
import scipy.linalg

from radp_ros.arrays import Array
from radp_ros.learning.candidates import linear_optimum
from radp_ros.learning.evidence import Evidence

_DRAWS = 4
_UNSTABLE = 100.0


def expected_excess(evidence: Evidence, slope: Array) -> float:
    """Return the share by which the linear law `slope` is expected to cost more than the best."""
    balance, spread = evidence.balance, evidence.fit.spread
    state_weights, input_weights = np.diag(evidence.state_weights), np.diag(evidence.input_weights)
    draws = np.tensordot(
        np.random.default_rng(0).normal(size=(_DRAWS, len(spread))), spread, axes=1
    )
    excesses = []
    for change in (*draws, *-draws):
        drift, push = dataclasses.replace(
            balance, coefficients=balance.coefficients + change
        ).linearised
        closed = drift + push @ slope
        if np.linalg.eigvals(closed).real.max() >= 0:
            return _UNSTABLE
        running = state_weights + slope.T @ input_weights @ slope
        cost = scipy.linalg.solve_continuous_lyapunov(closed.T, -running)
        best = scipy.linalg.solve_continuous_are(drift, push, state_weights, input_weights)
        excesses.append(np.trace(np.linalg.solve(best, cost)) / len(best) - 1)
    return float(np.mean(excesses))


def holding_excess(evidence: Evidence) -> float:
    """Return the share that the holding torque's error adds to the cost of a small move."""
    loop, riccati = linear_optimum(evidence)
    count = len(evidence.joints)
    move = np.diag(riccati)[:count] @ np.square(evidence.region[:count] / 8)
    horizon = 10 / np.abs(loop.poles.real).min()
    return float(horizon * evidence.input_weights @ np.square(evidence.fit.holding_error) / move)
