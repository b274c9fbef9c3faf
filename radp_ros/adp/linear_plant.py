"""A plant that is linear as far as its noise lets the data tell.

Under a quadratic cost its V is quadratic, so data from any side of the origin serve. The Θ rows are
quadratic in the states too, which squares the noise's share in a direction that hardly moves. A
stiff plant has such directions, and A and B can be fitted there long after the rows have failed.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from radp_ros.adp.core import least_squares
from radp_ros.adp.core.basis import Function
from radp_ros.adp.core.cost import Cost, riccati
from radp_ros.adp.core.windows import midpoints
from radp_ros.adp.model_based import solve_model
from radp_ros.adp.recording import Recording
from radp_ros.adp.solution import Solution, quadratic_part
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable

_NOISE_MARGIN = 2.0  # Times the misfit that the noise would leave, which is itself an estimate.
_EXACT = 1e-3  # Of a state's increments: the error of integrating between clean samples.
_MOST_OFFSET = 0.02  # Of the terms of A·x: the slope at the origin errs by about as much.
_DRAWS = 5  # Of further noise, to see what that does to the gain.
_MOST_EXCESS = 0.05  # Of the cost, for as much noise again.


def homogeneous(function: Function, degree: int, states: Array) -> bool:
    """Return whether `function` has this degree and no other, as a quadratic form has 2."""
    some = states[:: 1 + len(states) // 50]
    return bool(np.allclose(function(some / 2) * 2**degree, function(some), rtol=1e-6, atol=0))


def noise_of(states: Array) -> Array:
    """Return each state's white noise, as a standard deviation, from its third differences."""
    return np.median(np.abs(np.diff(states, 3, axis=0)), axis=0) / (0.6745 * np.sqrt(20))


def noise_note(states: Array) -> str:
    share = noise_of(states) / states.std(axis=0)
    return (
        f"State {share.argmax()} carries noise of about {share.max():.2%} of its spread. Explore "
        "more strongly, record longer, or give a longer window."
    )


@dataclass(frozen=True, eq=False)
class LinearPlant:
    """ẋ = A·x + B·v on a recording, with the interval means `applied` of v."""

    recording: Recording
    applied: Array

    def explains(self) -> bool:
        """Return whether the fit leaves no more of any state's motion than its noise does."""
        windows, states = self.recording.windows, self.recording.states
        drift, push = self._fit(states)

        def misfit(signal: Array, driven: Array) -> Array:
            left = windows.increment(signal) - windows.integral(
                midpoints(signal) @ drift.T + driven
            )
            return np.linalg.norm(left, axis=0)

        of_noise = misfit(self._noise(0), np.zeros(1))
        of_integration = _EXACT * np.linalg.norm(windows.increment(states), axis=0)
        allowed = _NOISE_MARGIN * of_noise + of_integration
        return bool(np.all(misfit(states, self.applied @ push.T) <= allowed))

    def rests_at_origin(self) -> bool:
        """Return whether a constant in the fit comes out as none.

        A small patch of any plant is affine, and can pass for linear without one.
        """
        windows, states = self.recording.windows, self.recording.states
        signals = np.hstack([midpoints(states), self.applied, np.ones((len(self.applied), 1))])
        weights = least_squares.solve(windows.integral(signals), windows.increment(states))[0]
        size = np.abs(states).mean(axis=0) @ np.abs(weights[: states.shape[1]])
        moved = np.abs(self.applied).mean(axis=0) @ np.abs(weights[states.shape[1] : -1])
        return bool(np.all(np.abs(weights[-1]) <= _MOST_OFFSET * size + _EXACT * moved))

    def solve(self, cost: Cost, first: Function) -> Solution:
        """Iterate on the fit in place of the rows, or raise `NotLearnable`."""
        states, domain = self.recording.states, self.recording.domain
        drift, push = self._fit(states)
        if not (excess := self._excess(cost)) <= _MOST_EXCESS:
            effect = f"add {excess:.0%} to the cost" if excess < 10 else "leave no stable law"
            raise NotLearnable(
                "noise",
                f"as much noise again would {effect}, and may add {_MOST_EXCESS:.0%}. "
                + noise_note(states),
            )
        solution = solve_model(
            lambda points: points @ drift.T,
            push,
            domain.scale,
            state_cost=cost.of_states,
            input_cost=cost.input_weights,
            initial=first,
            degree=2,
        )
        problem = replace(solution._problem, domain=domain, period=self.recording.period)
        return replace(solution, _problem=problem, from_model=True)

    def _fit(self, states: Array) -> tuple[Array, Array]:
        windows, size = self.recording.windows, states.shape[1]
        columns = windows.integral(np.hstack([midpoints(states), self.applied]))
        weights = least_squares.solve(columns, windows.increment(states))[0].T
        return weights[:, :size], weights[:, size:]

    def _noise(self, seed: int) -> Array:
        states = self.recording.states
        return noise_of(states) * np.random.RandomState(seed).standard_normal(states.shape)

    def _excess(self, cost: Cost) -> float:
        """Return the most that a gain from noisier states costs on the fit, over its optimum.

        That shows the noise's bias as well as its scatter.
        """
        states, scale = self.recording.states, self.recording.domain.scale
        drift, push = self._fit(states)
        of_states, weights = quadratic_part(cost.of_states, scale), cost.input_weights
        try:
            best = riccati(drift, push, of_states, weights)[0]
            noisier = (self._fit(states + self._noise(seed)) for seed in range(_DRAWS))
            gains = [riccati(*fit, of_states, weights)[1] for fit in noisier]
        except (ValueError, np.linalg.LinAlgError):
            return np.inf
        costs = []
        for gain in gains:
            closed, spent = drift - push @ gain, of_states + gain.T * weights @ gain
            if not np.linalg.eigvals(closed).real.max() < 0:
                return np.inf
            costs.append(scipy.linalg.solve_continuous_lyapunov(closed.T, -spent).diagonal())
        return float(np.max(costs @ scale**2) / (best.diagonal() @ scale**2) - 1)
