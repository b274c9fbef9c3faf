"""Level sets of V as estimates of the region of attraction."""

import numpy as np

from radp_ros.arrays import Array


def largest_level(values: Array, holds: Array, edge_values: Array) -> float:
    """Return the largest d such that a condition `holds` at every sampled state with V < d.

    `edge_values` are V on the edge of explored ground, which the level set must not cross.
    """
    return float(max(min(values[~holds].min(initial=np.inf), edge_values.min()), 0.0))
