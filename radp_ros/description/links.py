"""A URDF's `link` elements. As in urdfdom, a fault in a link's contents is no reason to stop."""

from typing import Any, cast
from xml.etree.ElementTree import Element

import numpy as np

from radp_ros.arrays import Array
from radp_ros.description.attributes import number, origin, vector
from radp_ros.description.robot import Inertial, Link, Note, Shape
from radp_ros.errors import InputError
from radp_ros.text import quoted

_ENTRIES = (("ixx", "ixy", "ixz"), ("ixy", "iyy", "iyz"), ("ixz", "iyz", "izz"))
_LIGHTEST = 1e-12  # kg. MuJoCo takes less for no mass.
_THINNEST = 1e-6  # Of a body's largest moment: a margin that survives a solver's rounding.
_SMALLEST = 1e-12  # kg m². MuJoCo takes less for no inertia.
_ROUNDING = 1e-2  # Of the largest moment: what three printed digits can break the triangle rule by.
_DIMENSIONS = {
    "sphere": ("radius",),
    "cylinder": ("radius", "length"),
    "capsule": ("radius", "length"),
}


def read_link(element: Element, notes: list[Note]) -> Link:
    """Return a link, and add to `notes` what was mended or left out."""
    name = element.get("name", "")
    inertial, shapes, remarks = None, [], list[str]()
    try:
        if (found := element.find("inertial")) is not None:
            inertial = _inertial(found, remarks)
    except InputError as error:
        remarks.append(f"{error} Until then it counts as massless.")
    for collision in element.findall("collision"):
        try:
            shapes.append(_shape(collision))
        except InputError as error:
            remarks.append(f"{error} Until then that shape is not checked for collisions.")
    notes += [Note("link", name, f"The link {quoted(name)} {text}") for text in remarks]
    return Link(name, inertial, tuple(shapes))


def _inertial(element: Element, remarks: list[str]) -> Inertial | None:
    mass, frame = number(element.find("mass"), "value", 0.0), origin(element)
    if mass < 0:
        raise InputError(f"has a mass of {mass:g} kg. Write a positive one.")
    if mass < _LIGHTEST:
        return None
    entries = element.find("inertia")
    stated = np.array([[number(entries, key, 0.0) for key in row] for row in _ENTRIES])
    moments, axes = np.linalg.eigh(stated)
    possible = _possible(moments)
    if moments[0] <= _SMALLEST or np.abs(possible - moments).max() > _ROUNDING * moments[2]:
        remarks.append(
            f"has an inertia that is singular, or that no body can have. Its principal moments, "
            f"{_listed(moments)} kg m², are mended to {_listed(possible)}."
        )
    if not np.array_equal(possible, moments):
        stated = axes * possible @ axes.T
    rotation = frame.rotation()
    inertia = rotation @ stated @ rotation.T
    return Inertial(mass, frame.xyz, cast(Any, tuple(map(tuple, _symmetric(inertia).tolist()))))


def _possible(moments: Array) -> Array:
    """Return rising principal moments that are positive, and of which no one exceeds the rest.

    Those are the moments of a body whose spread ∫x² dm is positive along each axis.
    """
    clipped = np.maximum(moments, 0.0)
    spread, least = clipped.sum() / 2 - clipped, max(_THINNEST * clipped[2], _SMALLEST)
    if moments[0] > 0 and spread.min() >= least / 2:  # So that mending twice changes nothing.
        return moments
    spread = np.maximum(spread, least)
    return np.asarray(spread.sum() - spread)


def _symmetric(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def _listed(moments: Array) -> str:
    return ", ".join(f"{moment:.3g}" for moment in moments)


def _shape(collision: Element) -> Shape:
    element = collision.find("geometry/*")
    if element is None:
        raise InputError("has a `collision` with no geometry. Give it one.")
    kind, filename = element.tag, element.get("filename", "")
    if kind == "mesh" and filename:
        return Shape("mesh", origin(collision), vector(element, "scale", (1, 1, 1)), filename)
    size = [number(element, key, 0.0) for key in _DIMENSIONS.get(kind, ())]
    size = list(vector(element, "size")) if kind == "box" else size
    if min(size, default=0.0) <= 0:
        raise InputError(f"has a collision shape {quoted(kind)} with no size or file. Give it one.")
    return Shape(cast(Any, kind), origin(collision), tuple(size))
