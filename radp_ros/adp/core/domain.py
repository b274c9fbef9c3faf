"""The data domain: where the samples were, and how functions are continued beyond it."""

import numpy as np

from radp_ros.adp.core.basis import Function, gradient
from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable

_LEAST_REACH = 0.01  # Of the states' RMS size. With less, the origin is on the edge.


def directions(size: int, count: int) -> Array:
    """Return unit vectors, always the same: the axes, `count` others, and all their opposites."""
    if size == 2:
        angles = np.pi * (np.arange(count) + 0.5) / count
        others = np.column_stack([np.cos(angles), np.sin(angles)])
    else:
        others = np.random.RandomState(0).standard_normal((count if size > 1 else 0, size))
    half = np.vstack([np.eye(size), others / np.linalg.norm(others, axis=1, keepdims=True)])
    return np.vstack([half, -half])


class DataDomain:
    """The polytope `faces`·x ≤ 1. `scale` is each state's largest size on it."""

    def __init__(self, faces: Array, scale: Array) -> None:
        self.faces, self.scale = faces, scale

    @classmethod
    def around(cls, states: Array) -> "DataDomain":
        """Return a polytope that touches the hull of `states`, or raise `NotLearnable`."""
        scale, size = np.abs(states).max(axis=0), states.shape[1]
        scaled = states / np.where(scale > 0, scale, 1.0)
        spread, axes = np.linalg.eigh(scaled.T @ scaled / len(states))
        if spread[0] <= 1e-12 * spread[-1]:
            raise NotLearnable(
                "excitation",
                f"state {np.abs(axes[:, 0]).argmax()} stays zero, or only repeats other states. "
                "Excite every state, or leave that one out.",
            )
        # Faces spread evenly over the whitened states also hug a long and thin motion.
        whitened = directions(size, 16 * size**2 if size < 6 else 400) @ (axes / np.sqrt(spread)).T
        normals = np.vstack([directions(size, 0), whitened])
        reach = np.array([(scaled @ normal).max() for normal in normals])
        least = (reach[2 * size :]).min()
        if min(least, reach.min()) <= 0 or least < _LEAST_REACH:
            raise NotLearnable(
                "coverage",
                f"the states do not surround the origin: on one side they reach {least:.2g} of "
                f"their RMS size beyond it, and must reach {_LEAST_REACH}. Subtract the "
                "equilibrium from the states, and explore on all sides of it.",
            )
        return cls(normals / reach[:, None] / scale, scale)

    def gauge(self, states: Array) -> Array:
        """Return how far out each state is: 0 at the origin, 1 on the edge."""
        if states.ndim > 1 and len(states) > 4000:  # In halves, to bound the memory.
            return np.concatenate([self.gauge(half) for half in np.array_split(states, 2)])
        return (self.faces @ states.T).max(axis=0)

    def holds(self, states: Array) -> Array:
        return self.gauge(states) <= 1 + 1e-9

    def drawn_in(self, states: Array) -> Array:
        """Return the states, those beyond the edge moved toward the origin until they are on it."""
        return states / np.maximum(self.gauge(states), 1.0)[..., None]

    def on_edge(self, rays: Array) -> Array:
        return rays / self.gauge(rays)[:, None]

    def slope(self, function: Function) -> Array:
        """Return the Jacobian of `function` at the origin."""
        return gradient(function, np.zeros((1, len(self.scale))), self.scale)[0]

    def held(self, function: Function) -> Function:
        """Continue `function` beyond the edge with its value there."""
        return lambda states: function(self.drawn_in(states))

    def linear_beyond(self, function: Function) -> Function:
        """Continue `function` beyond the edge, without a jump, by its slope at the origin."""
        slope = self.slope(function)

        def continued(states: Array) -> Array:
            inside = self.drawn_in(states)
            return function(inside) + (states - inside) @ slope.T

        return continued

    def quadratic_beyond(self, function: Function) -> Function:
        """Continue the scalar `function` beyond the edge as the square of the distance."""

        def continued(states: Array) -> Array:
            beyond = np.maximum(self.gauge(states), 1.0)
            return function(states / beyond[:, None]) * beyond**2

        return continued
