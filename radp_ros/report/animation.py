"""An arm's motions as an animated drawing, which a browser plays with no script."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from radp_ros.arrays import Array
from radp_ros.report.canvas import RED
from radp_ros.report.markup import Html, element

_SIDE, _MARGIN = 400, 40  # Of each arm's square, in the drawing's units.
_SVG = "http://www.w3.org/2000/svg"  # A name, which lets the image stand as a file of its own.
_PAPER = "background:#fff;font-family:system-ui,sans-serif"
_LABEL = "text-anchor:middle;font-size:13px"
_ELEVATION = 0.35  # rad; the view is from a little above.


@dataclass(frozen=True, eq=False)
class Film:
    """Line segments in metres with z up: (frames, S, 2, 3) for the arms, (S, 2, 3) for the rest.

    The pale `ghost` is where the arm should be. It has as many frames as `arm`, or one.
    """

    label: str
    colour: str
    arm: Array
    ghost: Array
    trail: Array = field(default_factory=lambda: np.empty((0, 2, 3)))
    floor: Array = field(default_factory=lambda: np.empty((0, 2, 3)))
    boxes: Array = field(default_factory=lambda: np.empty((0, 2, 3)))


class View:
    """Looks from the side that shows the most of the films, and fits them into one square."""

    def __init__(self, films: Sequence[Film]) -> None:
        points = np.vstack([part.reshape(-1, 3) for f in films for part in (f.arm, f.ghost)])
        plan = points[:, :2] - points[:, :2].mean(axis=0)
        across = np.linalg.svd(plan, full_matrices=False)[2][0]
        depth = np.sin(_ELEVATION) * np.array([-across[1], across[0]])
        self._axes = np.array([[*across, 0.0], [*-depth, -np.cos(_ELEVATION)]])
        flat = points @ self._axes.T
        self._middle = (flat.min(axis=0) + flat.max(axis=0)) / 2
        self._zoom = (_SIDE - 2 * _MARGIN) / max(np.ptp(flat, axis=0).max(), 1e-9)

    def __call__(self, points: Array) -> Array:
        """Return x to the right and y downward, in the drawing's units."""
        return (points @ self._axes.T - self._middle) * self._zoom + _SIDE / 2


def animation(films: Sequence[Film], seconds: float, caption: str) -> Html:
    return element("figure", playing(films, seconds), element("figcaption", caption))


def playing(films: Sequence[Film], seconds: float, note: str = "") -> Html:
    """Return an SVG image of the films side by side, each played in `seconds`, over and over."""
    view, groups = View(films), []
    for index, film in enumerate(films):
        arm = view(film.arm)
        joints = np.repeat(arm[:, :, :1], 2, axis=2)  # A line of no length is drawn as a dot.
        square = {"width": str(_SIDE), "height": str(_SIDE), "overflow": "visible"}
        layers = (
            _lines(view(film.ghost), seconds, "#dfe8d8", 22),
            _lines(view(film.floor)[None], seconds, "#d5dae1", 1),
            _lines(view(film.boxes)[None], seconds, RED, 1),
            _lines(view(film.trail)[None], seconds, film.colour, 1),
            _lines(arm, seconds, film.colour, 11),
            _lines(joints, seconds, "#fff", 5),
        )
        label = element("text", film.label, x=str(_SIDE // 2), y="20", style=_LABEL)
        groups.append(element("svg", *layers, label, x=str(index * _SIDE), **square))
    left = (len(films) - 2) * _SIDE // 2
    if note:
        groups.append(element("text", note, x=str(left + _SIDE), y=str(_SIDE - 8), style=_LABEL))
    frame = f"{left} 0 {2 * _SIDE} {_SIDE}"
    return element("svg", *groups, xmlns=_SVG, viewBox=frame, role="img", style=_PAPER)


def _lines(frames: Array, seconds: float, colour: str, width: int) -> Html:
    paths = [
        "".join(f"M{a:.1f} {b:.1f}L{c:.1f} {d:.1f}" for (a, b), (c, d) in segments)
        for segments in frames
    ]
    timing = {"dur": f"{seconds:.3g}s", "repeatCount": "indefinite"}
    play = element("animate", attributeName="d", values=";".join(paths), **timing)
    style = f"fill:none;stroke:{colour};stroke-width:{width};stroke-linecap:round"
    return element("path", *[play] * (len(paths) > 1), d=paths[0], style=style)
