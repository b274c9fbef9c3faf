"""The page of an exploration path, before anything moves."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from radp_ros.dynamics.rigid_body.from_urdf import prior_model
from radp_ros.planning.trajectory import Trajectory
from radp_ros.report import canvas, tables
from radp_ros.report.animation import animation
from radp_ros.report.arm import drawing, plots
from radp_ros.report.canvas import BLUE, plot
from radp_ros.report.markup import cards, caution, document, paragraph, section
from radp_ros.settings import Settings, column

_STEP = 0.02  # s between the points that are drawn
_WHAT = (
    "Nothing has moved. This is the path that the arm explores from the pose at which it was "
    "planned. Each joint first swings a little around that pose. The arm may then go slower than "
    "shown, and it stops at a contact."
)


def render_preview(settings: Settings, path: Trajectory, warnings: Sequence[str] = ()) -> str:
    """Return the page as one HTML file. `warnings` say what the path was not checked against."""
    assert settings.description is not None
    joints, scene, seconds = settings.joints, settings.scene, path.end - path.start
    time = np.linspace(path.start, path.end, round(seconds / _STEP) + 2)
    position, velocity, _ = path.states(time)
    model = prior_model(settings.description, settings.names, settings.arm.gravity, False)
    film = drawing.film(model, "", BLUE, position, position[:1])
    boxes = np.reshape(scene.boxes, (-1, 6))
    film = replace(film, boxes=drawing.edges(boxes))
    if scene.floor is not None:
        film = replace(film, floor=drawing.grid(scene.floor, np.abs(film.arm).max()))
    speed = np.abs(velocity).max(axis=0)
    rows = [
        ("Starts at (rad)", position[0]),
        ("Lowest (rad)", position.min(axis=0)),
        ("Highest (rad)", position.max(axis=0)),
        ("Top speed (rad/s)", speed),
    ]
    share = (speed / column(joints, "max_velocity")).max()
    obstacles = len(boxes) + (scene.floor is not None)
    with canvas.styled():
        return document(
            f"Exploration path for {', '.join(settings.names)}",
            cards(
                [
                    (f"{tables.number(seconds, 2)} s", "of motion"),
                    (f"{100 * share:.0f} %", "of a speed limit, at most"),
                    (str(obstacles), "obstacles configured; the path knows of no others"),
                ]
            ),
            *map(caution, warnings),
            paragraph(_WHAT),
            section(
                "The arm",
                animation(
                    [film],
                    seconds,
                    "The path at its true speed, with links drawn as lines from joint to joint. "
                    "The pale arm is the start, the thin line the tool's trail, and a red frame an "
                    "obstacle.",
                ),
            ),
            section(
                "The joints",
                plot(plots.positions(joints, time, position), "The path inside the workspace."),
                tables.by_joint(joints, rows),
            ),
        )
