"""Least squares over the parameters that real bodies can have, by a barrier method.

Minimises ½·xᵀ·H·x − cᵀ·x − ε·(Σ log det J_b + Σ log x_k), where J_b is body b's pseudo-inertia and
x_k each term that cannot be negative. The problem is convex. Every iterate is strictly inside, so
the mass matrix of the result is positive definite at every pose.
"""

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.inertia import pseudo_inertia

_BASIS = np.array([pseudo_inertia(row) for row in np.eye(10)])
_LAST_WEIGHT = 0.003
"""The final ε. It moves a parameter that is at its bound by √ε of its standard error."""
_TERM_SHARE = 0.01
"""A term's barrier is this much weaker, so that friction which no motion showed stays near 0."""
_MOST_STEPS = 30


def solve_consistent(
    hessian: Array, linear: Array, start: Array, bodies: int, terms: slice
) -> Array:
    """Return the minimum, from a `start` that is strictly inside. The bodies come first in x."""
    scale = 1 / np.sqrt(hessian.diagonal())
    hessian, linear, x = hessian * scale * scale[:, None], linear * scale, start / scale
    basis = _BASIS * scale[: 10 * bodies].reshape(bodies, 10, 1, 1)
    slope = hessian @ x - linear
    weight = max(float(slope @ np.linalg.solve(hessian, slope)) / len(x), _LAST_WEIGHT)
    while True:
        for _ in range(_MOST_STEPS):
            step, decrement = _newton_step(hessian, linear, x, basis, terms, weight)
            x = x + step
            if decrement < (1e-4 if weight == _LAST_WEIGHT else 1.0) * weight:
                break
        if weight == _LAST_WEIGHT:
            return x * scale
        weight = max(weight / 10, _LAST_WEIGHT)


def _newton_step(
    hessian: Array, linear: Array, x: Array, basis: Array, terms: slice, weight: float
) -> tuple[Array, float]:
    """Return the best step along Newton's direction, and the fall that a whole one promises."""
    bodies = len(basis)
    matrices = np.einsum("bk,bkij->bij", x[: 10 * bodies].reshape(-1, 10), basis)
    whitening = np.linalg.inv(np.linalg.cholesky(matrices))[:, None]
    whitened = whitening @ basis @ whitening.swapaxes(-1, -2)
    flat = whitened.reshape(bodies, 10, 16)
    slope = hessian @ x - linear
    gradient, curvature = slope.copy(), hessian.copy()
    gradient[: 10 * bodies] -= weight * np.einsum("bkii->bk", whitened).ravel()
    gradient[terms] -= _TERM_SHARE * weight / x[terms]
    for body, rows in enumerate(flat):
        block = slice(10 * body, 10 * body + 10)
        curvature[block, block] += weight * rows @ rows.T
    index = np.arange(len(x))[terms]
    curvature[index, index] += _TERM_SHARE * weight / x[terms] ** 2
    unit = 1 / np.sqrt(curvature.diagonal())
    step = -unit * np.linalg.solve(curvature * unit * unit[:, None], gradient * unit)

    # Along the step the barrier is −Σ log(1 + t·rate), so every length can be tried at once.
    change = np.einsum("bk,bkij->bij", step[: 10 * bodies].reshape(-1, 10), whitened)
    rates = np.append(np.linalg.eigvalsh(change), step[terms] / x[terms])
    shares = np.where(np.arange(len(rates)) < 4 * bodies, 1.0, _TERM_SHARE)
    lengths = 0.7 ** np.arange(16) * min(1.0, 0.95 / max(-rates.min(), 1e-30))
    barrier = np.log1p(lengths[:, None] * rates) @ shares
    values = lengths * (slope @ step) + lengths**2 / 2 * (step @ hessian @ step) - weight * barrier
    return lengths[values.argmin()] * step, float(-gradient @ step)
