"""An arm and what stands around it, as line segments in its root frame."""

import itertools

import numpy as np
from scipy.spatial.transform import Rotation

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.report.animation import Film

_FRAMES = 120  # The browser interpolates between them.
_TRAIL = 400  # Points on the tool's trail.
_HAND = 0.1  # The last link has no length in a URDF, and is drawn as this share of the others'.


def skeleton(model: RigidBody, positions: Array) -> Array:
    """Return segments (N, S, 2, 3) from joint to joint, and last to the tool, at N positions."""
    chain, count = model.chain, len(positions)
    values = np.tile(chain.rest, (count, 1))
    values[:, list(chain.driven)] = positions
    turns, origins, segments = {-1: np.eye(3)}, {-1: np.zeros((count, 3))}, []
    for body, parent in enumerate(chain.parents):
        move = values[:, body, None] * chain.axis[body]
        turns[body] = turns[parent] @ chain.rotation[body].reshape(3, 3)
        origins[body] = origins[parent] + turns[parent] @ chain.translation[body]
        if chain.prismatic[body]:
            origins[body] = origins[body] + (turns[body] @ move[..., None])[..., 0]
        else:
            turns[body] = turns[body] @ Rotation.from_rotvec(move).as_matrix()
        segments.append((origins[parent], origins[body]))
    moment = model.inertias[chain.tip, 1:4]
    toward = moment / np.linalg.norm(moment) if moment.any() else chain.axis[chain.tip]
    length = _HAND * (np.linalg.norm(chain.translation, axis=1).sum() or 1.0)
    tip = origins[chain.tip]
    segments.append((tip, tip + turns[chain.tip] @ (length * toward)))
    return np.array(segments).transpose(2, 0, 1, 3)


def film(model: RigidBody, label: str, colour: str, position: Array, reference: Array) -> Film:
    """Return a motion, with its tool's trail, over its reference. The samples are evenly spaced."""
    tool = skeleton(model, _spread(position, _TRAIL))[:, -1, 1]
    arm, ghost = (skeleton(model, _spread(one, _FRAMES)) for one in (position, reference))
    return Film(label, colour, arm, ghost, np.stack([tool[:-1], tool[1:]], axis=1))


def grid(height: float, reach: float) -> Array:
    """Return the lines of a level grid, out to `reach`."""
    steps = np.linspace(-reach, reach, 9)
    lines = np.array([[(at, -reach, height), (at, reach, height)] for at in steps])
    return np.vstack([lines, lines[..., [1, 0, 2]]])


def edges(boxes: Array) -> Array:
    """Return the edges of boxes, each a centre and three sides."""
    corners = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
    pairs = [pair for pair in itertools.combinations(corners, 2) if np.sum(pair[0] != pair[1]) == 1]
    return np.reshape([box[:3] + box[3:] * np.array(pairs) for box in boxes], (-1, 2, 3))


def _spread(samples: Array, count: int) -> Array:
    return samples[np.linspace(0, len(samples) - 1, count).round().astype(int)]
