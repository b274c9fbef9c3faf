"""The paper's comparison functions, and the small-gain condition that they must meet."""

from dataclasses import dataclass, fields, replace

import numpy as np

from radp_ros.adp import arguments
from radp_ros.adp.core.basis import Function
from radp_ros.arrays import Array
from radp_ros.errors import InputError


@dataclass(frozen=True, kw_only=True)
class HiddenBounds:
    """Bounds on the hidden state w, whose Lyapunov function is W.

    Each maps an array of non-negative numbers to another, is zero at zero and does not fall.
    Those left out are zero.

    Attributes:
        storage_lower: λ̲, with λ̲(|w|) ≤ W(w). It grows without bound.
        drive: κ₃: W falls wherever W(w) ≥ κ₃(|x|).
        from_hidden, from_state: κ₁ and κ₂, with |Δ| ≤ max(κ₁(|w|), κ₂(|x|)).
        unmatched_from_hidden, unmatched_from_state, unmatched_from_actuator: κ₅, κ₆ and κ₇, with
            |Δ₁| ≤ max(κ₅(|w|), κ₆(|x|), κ₇(|z|)).
    """

    storage_lower: Function
    drive: Function
    from_hidden: Function
    from_state: Function = np.zeros_like
    unmatched_from_hidden: Function = np.zeros_like
    unmatched_from_state: Function = np.zeros_like
    unmatched_from_actuator: Function = np.zeros_like

    def __post_init__(self) -> None:
        sizes = np.append(0.0, np.geomspace(1e-3, 10, 50))
        for name in (each.name for each in fields(self)):
            values = arguments.callback(name, getattr(self, name), sizes, ())(sizes)
            if values[0] != 0 or np.any(np.diff(values) < 0):
                raise InputError(f"{name} must be zero at zero, and must not fall.")
        if not np.all(np.diff(self.storage_lower(sizes)) > 0):
            raise InputError("storage_lower must rise strictly.")


def with_actuator(bounds: HiddenBounds, virtual_upper: Function) -> HiddenBounds:
    """Return the bounds whose κ₁ and κ₂ cover Δ₁ too, for κ₈ = `virtual_upper` ≥ |ξ|.

    |z| ≤ |ζ| + κ₈(|x|) ≤ 2·max(s, κ₈(s)) at s = |(x, ζ)|. The paper has κ₈(2s) for 2κ₈(s), which
    is too small where κ₈ is concave.
    """

    def from_state(size: Array) -> Array:
        of_actuator = bounds.unmatched_from_actuator(2 * np.maximum(size, virtual_upper(size)))
        return np.max([bounds.from_state(size), bounds.unmatched_from_state(size), of_actuator], 0)

    def from_hidden(size: Array) -> Array:
        return np.maximum(bounds.from_hidden(size), bounds.unmatched_from_hidden(size))

    return replace(bounds, from_hidden=from_hidden, from_state=from_state)


def inverse(function: Function, values: Array) -> Array:
    """Return where the rising `function` reaches `values`, or about 1e26 if it never does."""
    low, high = np.full(values.shape, -60.0), np.full(values.shape, 60.0)
    with np.errstate(over="ignore"):
        for _ in range(50):
            middle = (low + high) / 2
            above = function(np.exp(middle)) >= values
            low, high = np.where(above, low, middle), np.where(above, middle, high)
    return np.exp(high)


def envelopes(
    function: Function, rays: Array, radius: float, power: int
) -> tuple[Function, Function]:
    """Return rising functions of |x| below and above `function`, from its values along `rays`.

    They are tabulated around `radius`, and go as |x|^`power` beyond the table.
    """
    sizes = radius * np.geomspace(1e-3, 1e2, 101)
    rays = rays / np.linalg.norm(rays, axis=1, keepdims=True)
    values = np.array([function(size * rays) for size in sizes])
    lower = np.minimum.accumulate(values.min(axis=1)[::-1])[::-1]
    upper = np.maximum.accumulate(values.max(axis=1))

    def through(table: Array) -> Function:
        return lambda size: (
            np.interp(size, sizes, np.maximum(table, 0) / sizes**power) * size**power
        )

    return through(lower), through(upper)


def hidden_gain(bounds: HiddenBounds, lower: Function, upper: Function, sizes: Array) -> Array:
    """Return max(κ₂, κ₁∘λ̲⁻¹∘κ₃∘α̲⁻¹∘ᾱ), which γ must exceed, for α̲ = `lower` and ᾱ = `upper`."""
    hidden = inverse(bounds.storage_lower, bounds.drive(inverse(lower, upper(sizes))))
    return np.maximum(bounds.from_state(sizes), bounds.from_hidden(hidden))
