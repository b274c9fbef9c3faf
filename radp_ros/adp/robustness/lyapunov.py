"""Regions of attraction from a Lyapunov function U: V over x, or V + ½|ζ|² over (x, ζ).

Every condition is checked at sampled states, on the given or the fitted dynamics.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.adp import arguments
from radp_ros.adp.core.basis import Function
from radp_ros.adp.core.domain import DataDomain, directions
from radp_ros.adp.robustness.comparison import HiddenBounds, envelopes, hidden_gain, inverse
from radp_ros.adp.solution import quadratic_part
from radp_ros.arrays import Array
from radp_ros.errors import InputError, NotLearnable

_RINGS = np.append([0.003, 0.01, 0.02], np.arange(1, 26) / 25)
_MARGIN = 0.9  # Of a level, for what lies between the sampled states.
_LEAST_SHARE = 1e-3  # Of the largest level. The innermost rings can show no less.


@dataclass(frozen=True, eq=False)
class Decay:
    """At each state, U̇ ≤ `nominal` + Σₖ `sensitivity`[:, k]·|Δₖ|.

    `state_cost` is Q, and `error` the larger of the paper's |e_ro| and |e_ro1|.
    """

    nominal: Array
    sensitivity: Array
    state_cost: Array
    error: Array


@dataclass(frozen=True, eq=False)
class Region:
    """An estimate of the region of attraction, of the measured and the hidden state together.

    Attributes:
        level: The bound on `value`.
        hidden_level: The bound on the hidden state's storage. With `HiddenBounds` the region is
            value ≤ level and W ≤ hidden_level. With an `uncertainty_gain` γ it is
            value/level + S/hidden_level ≤ 1, for a storage S ≥ 0 with Ṡ ≤ γ²·Q − |Δ|².
        strict_level: The paper's d: up to it the approximation error stays below γ. It may be 0.
    """

    level: float
    hidden_level: float
    strict_level: float
    _value: Function = field(repr=False)
    _size: int = field(repr=False)
    _shared: bool = field(repr=False)

    def value(self, states: ArrayLike) -> Array:
        """Return V, or V + ½|ζ|² for an unmatched system."""
        return arguments.at_states(self._value, states, self._size)

    def contains(self, states: ArrayLike, storage: ArrayLike = 0.0) -> Array:
        """Return whether each state is inside, when the hidden state has this storage."""
        share, stored = self.value(states) / self.level, arguments.numbers("storage", storage)
        if stored.shape not in ((), share.shape) or np.any(stored < 0):
            raise InputError("storage must be one non-negative number, or one for each state.")
        room = self.hidden_level * (1 - share if self._shared else 1)
        return (share <= 1) & (stored <= room)


def rays_on_edge(function: Function, domain: DataDomain) -> Array:
    """Return states on the edge of `domain`, with those where a quadratic `function` is extreme."""
    size, quadratic = len(domain.scale), quadratic_part(function, domain.scale)
    axes = np.linalg.eigh(quadratic)[1].T
    scaled = quadratic * np.outer(domain.scale, domain.scale)
    touching = (domain.faces * domain.scale) @ np.linalg.pinv(scaled) * domain.scale
    rays = np.vstack([axes, -axes, touching, directions(size, 40 * size) * domain.scale])
    return domain.on_edge(rays[domain.gauge(rays) > 0])


def largest_level(values: Array, holds: Array, edge_values: Array) -> float:
    """Return the largest level of V, inside the edge, below which a condition always `holds`."""
    return float(max(min(values[~holds].min(initial=np.inf), edge_values.min()), 0.0))


@dataclass(frozen=True, eq=False)
class Lyapunov:
    """U, how it decays, and the gain γ that the policy assigns, in coordinates on `domain`.

    `coordinates` maps measured states to those, and `joined` folds Δ₁'s bounds into Δ's.
    """

    value: Function
    decay: Callable[[Array], Decay]
    assigned: Function
    domain: DataDomain
    coordinates: Function = lambda states: states
    joined: Callable[[HiddenBounds], HiddenBounds] = lambda bounds: bounds

    @cached_property
    def _edge(self) -> Array:
        return rays_on_edge(self.value, self.domain)

    @cached_property
    def _states(self) -> Array:
        return np.concatenate([share * self._edge for share in _RINGS])

    @cached_property
    def _decay(self) -> Decay:
        return self.decay(self._states)

    @cached_property
    def _sizes(self) -> Array:
        return np.linalg.norm(self._edge, axis=1).max() * np.geomspace(1e-4, 1, 200)

    @cached_property
    def _envelopes(self) -> tuple[Function, Function]:
        return envelopes(self.value, self._edge, self._sizes[-1], 2)

    def _margins(self, bounds: HiddenBounds) -> Array:
        needed = hidden_gain(self.joined(bounds), *self._envelopes, self._sizes)
        return self.assigned(self._sizes) / np.maximum(needed, 1e-200)

    def small_gain_margin(self, bounds: HiddenBounds) -> float:
        return float(self._margins(bounds).min())

    def dissipative_region(self, gain: float, tolerated: float) -> Region:
        """Return where U + S/μ falls whatever Δ is, for a μ between `gain`² and `tolerated`²."""
        decay, weight = self._decay, gain * tolerated
        worst = decay.nominal + weight * np.square(decay.sensitivity).sum(axis=1) / 4
        level = self._level(worst + (gain and gain / tolerated) * decay.state_cost < 0)
        return self._region(level, weight * level, shared=True)

    def small_gain_region(self, bounds: HiddenBounds) -> Region:
        """Return the paper's Ω: U ≤ d and W ≤ σ(d), with σ just below λ̲∘κ₁⁻¹∘γ∘ᾱ⁻¹."""
        (lower, upper), margins = self._envelopes, self._margins(bounds)
        if margins[0] <= 1:
            raise InputError(
                f"the small-gain condition fails near the origin: its margin is {margins[0]:.3g}, "
                "and must be above 1. Raise rho by that factor at least, with a cost on every "
                "state, or declare an uncertainty_gain in place of the bounds."
            )
        decay, sizes = self._decay, np.linalg.norm(self._states, axis=1)
        falls = decay.nominal + decay.sensitivity.sum(axis=1) * self.assigned(sizes) < 0
        holds = self._sizes[np.cumprod(margins > 1).sum() - 1]
        level = min(self._level(falls), float(lower(holds)))
        tolerated = self.assigned(inverse(upper, np.array([level])))
        hidden = bounds.storage_lower(inverse(self.joined(bounds).from_hidden, tolerated))[0]
        # σ must also lie above κ₃∘α̲⁻¹, or the state could drive W out.
        driven = bounds.drive(inverse(lower, np.array([level])))[0]
        return self._region(level, float(driven + _MARGIN * (hidden - driven)), shared=False)

    def _largest(self, holds: Array) -> float:
        values = self.value(self._states)
        return _MARGIN * largest_level(values, holds & (values > 0), self.value(self._edge))

    def _level(self, falls: Array) -> float:
        level = self._largest(falls)
        if not level > _LEAST_SHARE * max(self.value(self._edge).min(), 0.0):
            raise NotLearnable(
                "region",
                "the Lyapunov function does not fall all around the origin. Raise rho, put a cost "
                "on every state, or learn from richer motion.",
            )
        return level

    def _region(self, level: float, hidden_level: float, shared: bool) -> Region:
        small = self._decay.error < self.assigned(np.linalg.norm(self._states, axis=1))
        strict = min(self._largest(small), level)
        return Region(
            level,
            hidden_level,
            strict if strict > _LEAST_SHARE * level else 0.0,
            lambda states: self.value(self.coordinates(states)),
            len(self.domain.scale),
            shared,
        )
