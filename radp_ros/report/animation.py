"""An arm's motions as an animated drawing, which a browser plays with no script."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.report.canvas import BLUE, GREY
from radp_ros.report.markup import Html, element
from radp_ros.report.trials import Trial
from radp_ros.settings import Settings, column
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.rollout import skeletons

SLOWDOWN = 3  # A reach takes half a second, too short for the eye.
_FRAMES = 60  # The browser interpolates between them.
_SIDE, _MARGIN = 400, 45  # Of each arm's square, in the drawing's units.


def animation(settings: Settings, sim: SimSettings, trials: Sequence[Trial]) -> Html:
    """Return the first and the last trial side by side, each over the target pose."""
    shown = [(trials[0], GREY), (trials[-1], BLUE)]
    duration = max(trial.motion.time[-1] for trial, _ in shown)
    instants = np.linspace(0, duration, _FRAMES)
    poses = [
        trial.motion.position.take(np.searchsorted(trial.motion.time, instants), 0, mode="clip")
        for trial, _ in shown
    ]
    poses.append(column(settings.joints, "target")[None])
    points = _project(skeletons(sim, settings, np.vstack(poses)))
    groups = []
    for index, (trial, colour) in enumerate(shown):
        frames = [_path(frame) for frame in points[index * _FRAMES : (index + 1) * _FRAMES]]
        play = element(
            "animate",
            attributeName="d",
            values=";".join(frames),
            dur=f"{SLOWDOWN * duration:.3g}s",
            repeatCount="indefinite",
        )
        middle = {"x": str(_SIDE // 2), "y": "20", "style": "text-anchor:middle;font-size:13px"}
        groups.append(
            element(
                "g",
                element("text", trial.label, **middle),
                element("path", d=_path(points[-1]), style=_stroke("#dfe8d8", 20)),
                element("path", play, d=frames[0], style=_stroke(colour, 8)),
                transform=f"translate({index * _SIDE})",
            )
        )
    return element("svg", *groups, viewBox=f"0 0 {2 * _SIDE} {_SIDE}", role="img")


def _project(points: Array) -> Array:
    """Return the points as seen from a little above, and from the side that shows the most."""
    plan = points[..., :2].reshape(-1, 2)
    across, depth = np.linalg.svd(plan - plan.mean(axis=0), full_matrices=False)[2]
    height = 0.94 * points[..., 2] + 0.34 * (points[..., :2] @ depth)
    flat = np.stack([points[..., :2] @ across, -height], axis=-1)
    low, high = flat.min(axis=(0, 1, 2)), flat.max(axis=(0, 1, 2))
    zoom = (_SIDE - 2 * _MARGIN) / max((high - low).max(), 1e-9)
    return (flat - (low + high) / 2) * zoom + _SIDE / 2


def _path(segments: Array) -> str:
    return "".join(f"M{a:.1f} {b:.1f}L{c:.1f} {d:.1f}" for (a, b), (c, d) in segments)


def _stroke(colour: str, width: int) -> str:
    ends = "stroke-linecap:round;stroke-linejoin:round"
    return f"fill:none;stroke:{colour};stroke-width:{width};{ends}"
