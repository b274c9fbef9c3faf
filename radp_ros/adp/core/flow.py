"""Following a vector field from many states at once."""

from collections.abc import Callable, Iterable

import numpy as np

from radp_ros.arrays import Array


def runge_kutta(rate: Callable[[Array], Array], states: Array, step: float) -> Array:
    """Return the states one classical fourth-order step later."""
    first = rate(states)
    second = rate(states + step / 2 * first)
    third = rate(states + step / 2 * second)
    return states + step / 6 * (first + 2 * (second + third) + rate(states + step * third))


def reaches(
    paths: Iterable[Array], goal: Callable[[Array], Array], allowed: Callable[[Array], Array]
) -> Array:
    """Return, for each path, whether it comes to `goal` without ever leaving what is `allowed`."""
    arrived = failed = np.array(False)
    for states in paths:
        failed = failed | (~arrived & ~allowed(states))
        arrived = arrived | (~failed & goal(states))
        if np.all(arrived | failed):
            break
    return arrived
