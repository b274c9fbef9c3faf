"""Taking the payloads that come and go in an arm's job out of its rows.

The payload is constant between changes. The changes are found by optimal partitioning, in turn
with a linear fit in which each stretch has a payload of its own.
"""

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.fit import Rows, row_weights
from radp_ros.dynamics.rigid_body.gravity import mapping
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.dynamics.rigid_body.parameters import tool_reach

_CELL = 0.25
"""s. A change is placed to within this, and the rows that close to it are left out."""
_FIRST_GUESS = 1.0
"""s. Before any change is known, each stretch this long has its own payload."""
_CHANGE = 40.0
"""The fall in χ² that a change must bring: four new parameters, and a search over its time."""
_NEGLIGIBLE = 0.03
"""A mass below this share of the heaviest payload is none."""


def without_payloads(
    rows: Rows,
    model: RigidBody,
    spread: Array,
    lag: float,
    strengths: Array,
    most: float,
    tared: bool,
) -> Rows:
    """Return the rows of the empty arm, given a `model` whose parameters are off by `spread`.

    If it is `tared`, it is known to be of the empty arm. Otherwise the lightest stretch is.
    """
    motion = rows.motion
    sizes = most * (tool_reach(model.chain) / 2) ** np.repeat([0, 1, 2], [1, 3, 6])
    own = rows.columns(model.friction.shape, rows.load(model)) @ mapping(model, model.gravity)
    own, held = own * spread, rows.of_tip(model) * sizes
    error = missed = motion.command(lag) - rows.predict(model)
    stretch = np.unique(motion.time // _FIRST_GUESS, return_inverse=True)[1]
    dry = model.friction.coulomb + model.friction.stribeck
    for last in (False, False, False, True):
        weights = row_weights(motion, error, dry, strengths)
        change, payloads, errors = _solve(own, held, missed, weights, stretch)
        left = missed - own @ change
        error = left - np.einsum("njk,nk->nj", held, payloads[stretch])
        if not last:
            weights = row_weights(motion, error, dry, strengths)
            stretch = _partition(held[..., :4] * weights[..., None], left * weights, motion.time)
    masses = payloads[:, 0]
    lightest = 0.0 if tared else masses[(masses + 3 * errors).argmin()]
    loaded = (masses - lightest > _NEGLIGIBLE + 3 * errors)[stretch]
    changes = motion.time[1:][(np.diff(stretch) > 0) & (loaded[1:] | loaded[:-1])]
    clear = np.abs(motion.time[:, None] - changes).min(axis=1, initial=np.inf) > 1.5 * _CELL
    held = held * loaded[:, None, None]
    payloads = _solve(own, held, missed, weights * clear[:, None], stretch)[1]
    return rows.less(np.einsum("njk,nk->nj", held, payloads[stretch]), clear)


def _solve(
    own: Array, held: Array, missed: Array, weights: Array, stretch: Array
) -> tuple[Array, Array, Array]:
    """Return the model's change, each stretch's payload, and the error of its mass.

    Every unknown is believed to be 0 ± 1. The payloads are eliminated first.
    """
    size = own.shape[-1]
    both = np.concatenate([own, missed[..., None]], axis=-1) * weights[..., None]
    flat = both.reshape(-1, size + 1)
    normal, parts = flat.T @ flat + np.eye(size + 1), []
    for index in range(stretch.max() + 1):
        chosen = stretch == index
        columns = (held[chosen] * weights[chosen, :, None]).reshape(-1, 10)
        covariance = np.linalg.inv(columns.T @ columns + np.eye(10))
        shared = columns.T @ both[chosen].reshape(-1, size + 1)
        parts.append((covariance @ shared, covariance[0, 0]))
        normal -= shared.T @ parts[-1][0]
    change = np.linalg.solve(normal[:-1, :-1], normal[:-1, -1])
    payloads = np.array([part @ np.append(-change, 1.0) for part, _ in parts])
    return change, payloads, np.sqrt([variance for _, variance in parts])


def _partition(columns: Array, left: Array, time: Array) -> Array:
    """Return each row's stretch, for the least χ² with `_CHANGE` added for each."""
    _, firsts, cell = np.unique(time // _CELL, return_index=True, return_inverse=True)
    grams, moments = (
        np.cumsum(np.insert(values, 0, 0.0, axis=0), axis=0)[np.append(firsts, len(time))]
        for values in (columns.swapaxes(1, 2) @ columns, columns.swapaxes(1, 2) @ left[..., None])
    )
    costs, starts = np.zeros(len(grams)), np.zeros(len(grams), dtype=int)
    for end in range(1, len(grams)):
        gram, moment = grams[end] - grams[:end] + np.eye(4), moments[end] - moments[:end]
        tried = costs[:end] - (moment * np.linalg.solve(gram, moment)).sum(axis=(1, 2))
        costs[end], starts[end] = tried.min() + _CHANGE, tried.argmin()
    edges = [len(firsts)]
    while edges[0]:
        edges.insert(0, starts[edges[0]])
    return np.searchsorted(edges, cell, "right") - 1
