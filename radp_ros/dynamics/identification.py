"""Fitting the model: its order, the lag, and how far to trust each window."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radp_ros.adp.core.windows import midpoints
from radp_ros.arrays import Array
from radp_ros.data.motion import Motion
from radp_ros.dynamics.identified_model import IdentifiedModel
from radp_ros.dynamics.regression import Regression, Solution
from radp_ros.dynamics.terms import terms_for

_MOST_UNKNOWNS = 640  # Enough for seven joints' second order; the time grows as their square.
_FINEST = 2e-4  # Of the torque. A smaller misfit is the grid's own error.


@dataclass(frozen=True, eq=False)
class Fit:
    """An identified model and its quality.

    Attributes:
        lag: The delay at which the torque explains the motion best.
        driven: See `Solution`.
        torque: The delayed torque, per interval of the grid.
        friction: The friction torque per interval. At rest it is whatever balances the rest.
        remainder: The model's nonlinear terms, per interval.
        measured, explained: The torque and the model's account of it, per window.
        trust: Per window, from 1 down to 0 for one that the model cannot explain.
        spread: Rows that, added to the coefficients, move them by one standard error each.
    """

    model: IdentifiedModel
    lag: float
    driven: float
    torque: Array
    friction: Array
    remainder: Array
    measured: Array
    explained: Array
    trust: Array
    spread: Array

    @property
    def residual(self) -> Array:
        """Each joint's RMS unexplained torque."""
        return np.sqrt(np.square(self.measured - self.explained).mean(axis=0))

    @property
    def unexplained(self) -> Array:
        """That, as a share of how much the torque varies."""
        return self.residual / np.maximum(self.measured.std(axis=0), 1e-300)

    @property
    def bias(self) -> Array:
        """The least torque by which the fit is off, as a negative friction shows it to be.

        The joints are fitted together, so the worst of them counts for each.
        """
        size = self.measured.std(axis=0) + 1e-300
        return size * max(-(self.model.friction / size).min(), 0.0)

    @property
    def holding_error(self) -> Array:
        """The holding torque's standard error. A negative friction shows a bias of that size."""
        noise = np.linalg.norm(self.spread[:, 0], axis=0)
        return np.hypot(noise, np.minimum(self.model.friction, 0.0))


def best_lag(lags: Array, misfit: Callable[[float], float]) -> float:
    """Return the lag of least misfit: the best of `lags`, refined by ever narrower parabolas."""
    lag, spacing = float(min(lags, key=misfit)), float(lags[1] - lags[0])
    for _ in range(3):
        spacing /= 2.5
        before, at, after = (misfit(lag + side * spacing) for side in (-1, 0, 1))
        shift = (before - after) / (2 * max(before - 2 * at + after, 1e-150))
        lag = float(np.clip(lag + np.clip(shift, -1.5, 1.5) * spacing, lags[0], lags[-1]))
    return lag


class _Equations:
    """Every joint's equation on every window, for every term and every lag."""

    def __init__(self, motion: Motion, torque_at: Callable[[float], Array]) -> None:
        count = motion.sliding.shape[1]
        self.lags, self.period = motion.lags, motion.period
        self.independent = count * motion.independent
        self.terms = terms_for(count, int(min(self.independent / 1.5, _MOST_UNKNOWNS)) // 4 * 4)
        basis, tensor, states = self.terms.basis, self.terms.tensor, midpoints(motion.states)
        acceleration = np.diff(motion.states[:, count:], axis=0) / motion.step
        self.features = basis(np.hstack([states, acceleration, motion.sliding]))
        self.means = motion.mean(self.features)
        self.design = (self.means @ tensor).reshape(-1, tensor.shape[2])
        self.delayed = np.column_stack([motion.mean(torque_at(lag)).T.ravel() for lag in self.lags])
        self.size = self.delayed[:, 0].reshape(count, -1).std(axis=1) + 1e-12
        self.weights = np.repeat(1 / self.size, len(self.means))
        visited = motion.visited()
        typical = basis(np.hstack([visited, np.ones_like(visited)])).mean(axis=0)
        by_acceleration = basis.exponents[:, 2 * count : 3 * count].T * typical
        self._inertia = by_acceleration @ tensor

    def regression(self, groups: list[int]) -> tuple[Regression, Array]:
        """Return the weighted regression on these groups of terms, and the terms' indices."""
        used = np.concatenate([self.terms.groups[group] for group in groups])
        weights = self.weights[:, None]
        floor = _FINEST**2 * np.square(np.repeat(self.size, len(self.means)) * self.weights).sum()
        columns = (self.design[:, k] * self.weights for k in used)
        return Regression(columns, self.delayed * weights, self._inertia[:, :, used], floor), used

    def lag(self, regression: Regression) -> float:
        """Return the likeliest lag. Where the motion cannot tell, that is about one period."""

        def misfit(lag: float) -> float:
            solution = regression.solve(len(regression.root), _interpolation(self.lags, lag))
            prior = ((lag - self.period) / (3 * self.period)) ** 2
            return float(np.exp(min(solution.objective + prior / self.independent, 300.0)))

        return best_lag(self.lags[::4], misfit)

    def supported(self, lag: float) -> list[int]:
        """Extend the linear terms along each chain as far as the information criterion gains."""
        chosen, mix = [0], _interpolation(self.lags, lag)
        for chain in filter(None, self.terms.chains):
            regression, _ = self.regression([*chosen, *chain])
            lengths = [len(self.terms.groups[group]) for group in (*chosen, *chain)]
            sizes = np.cumsum(lengths)[len(chosen) - 1 :]
            objective = np.array([regression.solve(size, mix).objective for size in sizes])
            spare = np.maximum(self.independent - sizes - 1, 1e-9)
            penalty = sizes * np.log(self.independent) + 2 * sizes * (sizes + 1) / spare
            chosen += chain[: int(np.argmin(self.independent * objective + penalty))]
        return chosen

    def spread(self, regression: Regression, solution: Solution, lag: float) -> Array:
        """Return a root of the unknowns' covariance. Its last column comes from the lag."""
        known, step = len(regression.root), 0.01 * (self.lags[1] - self.lags[0])
        mix = (_interpolation(self.lags, lag + step) - _interpolation(self.lags, lag)) / step
        slope = regression.projected @ mix
        variance = solution.misfit / max(self.independent - known - 1, 1)
        lag_error = (np.square(slope[known:]).sum() / variance + (3 * self.period) ** -2) ** -0.5
        errors = np.column_stack([np.sqrt(variance) * np.eye(known), slope[:known] * lag_error])
        return regression.root @ errors


def identify(motion: Motion, torque_at: Callable[[float], Array]) -> Fit:
    """Fit the model to the torque that `torque_at(lag)` gives per interval."""
    equations = _Equations(motion, torque_at)
    terms, count, visited = equations.terms, len(equations.size), motion.visited()
    resting = motion.mean(motion.resting.astype(float))
    groups, lag = [0, *terms.chains[0][: 3 if count == 1 else 1]], 0.0
    for refinement in range(3):
        if refinement == 1:
            groups = equations.supported(lag)
        regression, used = equations.regression(groups)
        lag = equations.lag(regression)
        mix = _interpolation(motion.lags, lag)
        solution = regression.solve(len(used), mix)
        coefficients = (terms.tensor[:, :, used] @ solution.unknowns).T
        model = IdentifiedModel(terms.basis, coefficients, visited.min(axis=0), visited.max(axis=0))
        measured = (equations.delayed @ mix).reshape(count, -1).T
        explained = equations.means @ coefficients
        error = measured - explained
        equations.weights, trust = _weights(error, resting, model.friction, equations.size)

    torque, sliding = torque_at(lag), motion.sliding * model.friction
    most = 2 * np.abs(model.friction)
    left = torque - equations.features @ coefficients + sliding
    friction = np.where(motion.resting, np.clip(left, -most, most), sliding)
    spread = terms.tensor[:, :, used] @ equations.spread(regression, solution, lag)
    return Fit(
        model=model,
        lag=lag,
        driven=solution.driven,
        torque=torque,
        friction=friction,
        remainder=equations.features @ model.nonlinear,
        measured=measured,
        explained=explained + motion.mean(friction - sliding),
        trust=trust,
        spread=spread.transpose(2, 1, 0),
    )


def _interpolation(lags: Array, lag: float) -> Array:
    """Return the weights that interpolate a cubic from the four nearest of `lags` to `lag`."""
    place = float((lag - lags[0]) / (lags[1] - lags[0]))
    first = min(max(int(place) - 1, 0), len(lags) - 4)
    a, b, c, d = (place - first - k for k in range(4))
    weights = np.zeros(len(lags))
    weights[first : first + 4] = -b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6
    return weights


def _weights(error: Array, resting: Array, friction: Array, size: Array) -> tuple[Array, Array]:
    """Return each equation's weight, and each window's trust.

    Friction at rest is unknown, and an error far above the usual is a knock or a bad sample.
    """
    moving = resting <= np.maximum(np.percentile(resting, 30, axis=0), 0.1)
    usual = [1.5 * np.median(np.abs(e[m])) for e, m in zip(error.T, moving.T, strict=True)]
    expected = np.hypot(np.maximum(usual, 5 * _FINEST * size), 0.5 * friction * resting)
    trust = 1 / np.hypot(1, error / (4 * expected))
    return (trust / expected).T.ravel(), trust.min(axis=1)
