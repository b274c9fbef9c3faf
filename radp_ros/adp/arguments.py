"""Turning what a caller passes into checked arrays and functions, or an `InputError`."""

from itertools import islice
from math import comb
from typing import Any

import numpy as np

from radp_ros.adp.core.basis import Function
from radp_ros.arrays import Array
from radp_ros.errors import InputError

MOST_FUNCTIONS = 400  # In one basis: each window holds their products.
MOST_ELEMENTS = 50_000_000  # Samples times the functions of one basis: 400 MB.
_MOST_DEGREES = 100  # So that an endless iterable is refused.


def numbers(name: str, given: Any) -> Array:
    """Return a copy of `given` as finite floats."""
    try:
        if given is None or np.iscomplexobj(given):
            raise TypeError
        values = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be real numbers, in rows of one length.") from None
    if not np.isfinite(values).all():
        row = np.argwhere(~np.isfinite(np.atleast_1d(values)))[0, 0]
        raise InputError(f"{name} is not finite at index {row}. Remove or replace that value.")
    return values


def non_negative(name: str, given: Any) -> float:
    value = numbers(name, given)
    if value.ndim or value < 0:
        raise InputError(f"{name} must be one number, at least 0, not {given!r}.")
    return float(value)


def signal(name: str, given: Any, rows: int, columns: int | None = None) -> Array:
    """Return `given` with one row per sample. A flat array is a single column."""
    values = numbers(name, given)
    shaped = values[:, None] if values.ndim == 1 else values
    if shaped.ndim != 2 or not shaped.size or shaped.shape != (rows, columns or shaped.shape[1]):
        fix = "Transpose it" if shaped.shape[1:] == (rows,) else "Give one row per sample"
        raise InputError(
            f"{name} has shape {values.shape}, and needs ({rows}, {columns or 'any'}). {fix}."
        )
    return shaped


def at_states(function: Function, given: Any, size: int) -> Array:
    """Return `function`, which takes one state per row, at states of any shape (..., `size`)."""
    states = numbers("states", given)
    if states.shape[-1:] != (size,):
        raise InputError(f"states has shape {states.shape}; its last axis must have {size} values.")
    values = function(states.reshape(-1, size))
    return values.reshape(states.shape[:-1] + values.shape[1:])[()]


def callback(name: str, given: Any, probes: Array, shape: tuple[int, ...] | None) -> Function:
    """Return the caller's function of many rows, checked to give `shape` for each row.

    Axes of length 1 may be left out. With a `shape` of None a row gives any number of values.
    """
    if not callable(given):
        raise InputError(f"{name} must be a function, not {type(given).__name__}.")
    # With as many rows as columns, a function of a single state would give the right shape.
    probes = probes[np.linspace(0, len(probes) - 1, 50 + probes[0].size).astype(int)]
    wanted = f"({', '.join(map(str, ('N', *(('K',) if shape is None else shape))))})"
    advice = (
        f"It is given N = {len(probes)} points at once, as an array of shape {probes.shape}, and "
        f"must return shape {wanted}. Write it with NumPy, and x[:, 0] for x[0]."
    )
    try:
        returned = given(probes.copy())
    except (TypeError, ValueError, IndexError) as error:
        raise InputError(f"{name} failed ({error}). {advice}") from error
    values = numbers(f"the result of {name}", returned)
    each = (max(values.size // len(probes), 1),) if shape is None else shape
    if np.squeeze(values).shape != tuple(size for size in (len(probes), *each) if size != 1):
        raise InputError(f"{name} returned shape {values.shape}. {advice}")
    return lambda points: np.asarray(given(points), dtype=float).reshape(len(points), *each)


def vanishing(name: str, given: Any, states: Array, shape: tuple[int, ...] | None) -> Function:
    """Return a `callback` that is finite at all `states` and zero at the origin."""
    function = callback(name, given, states, shape)
    values = numbers(f"the result of {name}", function(states))
    if not np.all(np.abs(function(0 * states[:2])) <= 1e-9 * np.abs(values).max(axis=0)):
        raise InputError(f"{name} must be zero at x = 0. Subtract its value there.")
    return function


def own_basis(name: str, given: Any, states: Array) -> Function:
    basis = vanishing(name, given, states, None)
    count = basis(states[:2]).shape[1]
    if not affordable(count, len(states)):
        raise _too_large(f"{name} has {count} functions", len(states))
    return basis


def initial_policy(given: Any, states: Array, inputs: int) -> Function:
    """Return u₀ from a function, from a gain K with u₀ = −K·x, or from None for no feedback."""
    if callable(given):
        return vanishing("initial", given, states, (inputs,))
    shape = inputs, states.shape[1]
    gain = np.zeros(shape) if given is None else np.atleast_2d(numbers("initial", given))
    if gain.shape != shape:
        raise InputError(
            f"initial has shape {gain.shape}. Give the gain K of u = −K·x, of shape {shape}, or a "
            "function of the states."
        )
    return lambda points: -points @ gain.T


def affordable(functions: int, samples: int) -> bool:
    return functions <= MOST_FUNCTIONS and functions * samples <= MOST_ELEMENTS


def degrees(given: Any, states: Array) -> list[int]:
    """Return the degrees of V to try, rising, without those that are too large to solve."""
    listed = list(islice(given, _MOST_DEGREES + 1)) if np.iterable(given) else [given]
    if len(listed) > _MOST_DEGREES:
        raise InputError(f"degree may list at most {_MOST_DEGREES} degrees.")
    if not listed or not all(isinstance(each, int | np.integer) and each >= 2 for each in listed):
        raise InputError(f"degree must be a whole number from 2 up, or several, not {given!r}.")
    samples, size = states.shape
    counts = {int(each): comb(each + size, size) - size - 1 for each in sorted(listed)}
    possible = [degree for degree, count in counts.items() if affordable(count, samples)]
    if not possible:
        least = min(counts)
        raise _too_large(f"degree {least} in {size} states has {counts[least]} functions", samples)
    return possible


def _too_large(cause: str, samples: int) -> InputError:
    return InputError(
        f"{cause}, at {samples} samples. The limits are {MOST_FUNCTIONS} functions, and "
        f"{MOST_ELEMENTS:,} for functions times samples. Use a smaller basis or fewer samples."
    )
