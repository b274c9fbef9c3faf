"""Following a vector field from many states at once."""

from collections.abc import Callable, Iterable

import numpy as np

from radp_ros.arrays import Array


def cost_along(
    motion: Callable[[Array], tuple[Array, Array]], starts: Array, step: float, count: int
) -> tuple[Array, Array]:
    """Return the states after `count` Runge-Kutta steps, and the cost up to there.

    `motion` gives ẋ and the running cost at each state.
    """

    def rate(points: Array) -> Array:
        return np.column_stack(motion(points[:, :-1]))

    points = np.pad(starts, ((0, 0), (0, 1)))
    for _ in range(count):
        first = rate(points)
        second = rate(points + step / 2 * first)
        third = rate(points + step / 2 * second)
        points = points + step / 6 * (first + 2 * (second + third) + rate(points + step * third))
    return points[:, :-1], points[:, -1]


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
