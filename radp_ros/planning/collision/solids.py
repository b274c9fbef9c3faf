"""A description's collision shapes and the obstacles, as convex solids for Coal."""

import math
from dataclasses import dataclass
from typing import Any

import coal
import numpy as np
from scipy.spatial import ConvexHull, QhullError

from radp_ros.arrays import Array
from radp_ros.description import Description, Link, Shape, find_mesh
from radp_ros.planning.collision.kinematics import Kinematics, placement_of
from radp_ros.settings.scene import SceneSettings
from radp_ros.text import listed, quoted

_THIN = 1e-3  # m; the half thickness given to what has none, since a hull needs a volume


@dataclass(frozen=True, eq=False)
class Solid:
    """A convex shape on a body, inside a sphere of `radius` about its placement.

    Attributes:
        link: The link that it belongs to; empty for an obstacle.
        half_sides: For an obstacle, which is a box along the root's axes. A floor has no edge.
        stand_in: It only stands in for a shape that is missing.
    """

    name: str
    link: str
    body: int
    placement: Array
    geometry: Any
    radius: float
    half_sides: tuple[float, float, float] = (0.0, 0.0, 0.0)
    stand_in: bool = False


def obstacles_of(settings: SceneSettings) -> list[Solid]:
    solids = []
    for number, box in enumerate(np.reshape(settings.boxes, (-1, 6)), 1):
        name, place = f"box {number} of `scene.boxes`", _at(box[:3])
        solids.append(Solid(name, "", 0, place, coal.Box(*box[3:]), 0.0, tuple(box[3:] / 2)))
    if settings.floor is not None:
        place, below = _at(np.array([0.0, 0.0, settings.floor])), coal.Halfspace(np.eye(3)[2], 0.0)
        solids.append(Solid("the floor", "", 0, place, below, 0.0, (math.inf, math.inf, 0.0)))
    return solids


def solids_of(description: Description, kinematics: Kinematics) -> tuple[list[Solid], list[str]]:
    """Return the links' solids, and warnings of the links that lack some."""
    solids: list[Solid] = []
    meshes: dict[str, str] = {}
    bare = []
    for link in description.links:
        body, frame = kinematics.links[link.name]
        name = quoted(link.name)
        for shape in link.collisions:
            if (convex := _convex(shape, description)) is None:
                meshes[link.name] = shape.filename
            else:
                place = frame @ placement_of(shape.origin) @ _at(convex[2])
                solids.append(Solid(name, link.name, body, place, convex[0], convex[1]))
    shaped = {solid.body for solid in solids}
    for link in description.links:
        body, frame = kinematics.links[link.name]
        if body and (link.name in meshes or body not in shaped):
            geometry, radius, centre = _hull(_skeleton(link, description))
            place = frame @ _at(centre)
            solids.append(
                Solid(quoted(link.name), link.name, body, place, geometry, radius, stand_in=True)
            )
            bare += [] if link.name in meshes else [link.name]
    warnings = []
    if meshes:
        warnings.append(
            f"{listed(list(meshes), 12)}: NOT checked for collisions, since a mesh is missing or "
            f"cannot be read, such as {quoted(next(iter(meshes.values())), 200)}. Source the "
            "workspace that has it, or keep the whole workspace free."
        )
    if bare:
        warnings.append(
            f"{listed(bare, 12)}: NOT checked for collisions, since {description.source} gives no "
            "collision shapes."
        )
    return solids, warnings


def _at(position: Array) -> Array:
    matrix = np.eye(4)
    matrix[:3, 3] = position
    return matrix


def _skeleton(link: Link, description: Description) -> Array:
    """Return points that are surely in a link: its own origin and those of its joints."""
    ends = [joint.origin.xyz for joint in description.joints if joint.parent == link.name]
    return np.array([(0.0, 0.0, 0.0), *ends])


def _convex(shape: Shape, description: Description) -> tuple[Any, float, Array] | None:
    """Return the geometry about its centre, its radius and that centre; None if it is missing."""
    size, centre = np.abs(shape.size), np.zeros(3)
    if shape.kind == "box":
        return coal.Box(*size), float(np.linalg.norm(size)) / 2, centre
    if shape.kind == "sphere":
        return coal.Sphere(*size), size[0], centre
    if shape.kind == "cylinder":
        return coal.Cylinder(*size), math.hypot(size[0], size[1] / 2), centre
    if shape.kind == "capsule":
        return coal.Capsule(*size), size[0] + size[1] / 2, centre
    if (path := find_mesh(description, shape.filename)) is None:
        return None
    try:
        points = np.array(coal.MeshLoader().load(str(path)).vertices(), ndmin=2) * shape.size
        return _hull(points) if points.size else None
    except (ValueError, RuntimeError):
        return None


def _hull(points: Array) -> tuple[Any, float, Array]:
    try:
        corners = points[ConvexHull(points).vertices]
    except QhullError:
        thick = (points[:, None] + _THIN * np.vstack((np.eye(3), -np.eye(3)))).reshape(-1, 3)
        corners = thick[ConvexHull(thick).vertices]
    centre = (corners.min(axis=0) + corners.max(axis=0)) / 2
    corners = corners - centre
    vertices, faces = coal.StdVec_Vec3s(), coal.StdVec_Triangle()
    vertices.extend(corners)
    # Joggling keeps every corner on a face, which Coal's walk from corner to corner relies on.
    faces.extend(
        coal.Triangle(*face) for face in ConvexHull(corners, qhull_options="QJ").simplices.tolist()
    )
    return coal.Convex(vertices, faces), float(np.linalg.norm(corners, axis=1).max()), centre
