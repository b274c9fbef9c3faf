"""Plots of a described arm, with one panel for each joint."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.figure import Figure

from radp_ros.arrays import Array
from radp_ros.report import canvas, time_plots
from radp_ros.report.canvas import BLUE, GREEN, GREY, ORANGE
from radp_ros.settings import Joint

if TYPE_CHECKING:
    from radp_ros.learning.arm.result import ArmResult
    from radp_ros.sim.tracking import Tracked

COLOURS = (GREY, ORANGE, BLUE)


def errors(joints: Sequence[Joint], motions: Mapping[str, Tracked]) -> Figure:
    """Draw each joint's distance from the path under each controller, ours last."""
    figure, axes = _panels(joints)
    for index, (joint, panel) in enumerate(zip(joints, axes, strict=True)):
        for (name, motion), colour in zip(motions.items(), COLOURS[-len(motions) :], strict=True):
            curve = canvas.envelope(motion.time, 1e3 * motion.error[:, index])
            panel.plot(*curve, color=colour, lw=1.1, label=name)
        panel.set_ylabel(f"error (m{joint.unit})")
    canvas.shared_legend(figure, axes[0])
    return figure


def torques(joints: Sequence[Joint], result: ArmResult) -> Figure:
    figure, axes = _panels(joints)
    for index, (joint, panel) in enumerate(zip(joints, axes, strict=True)):
        draw_torque(panel, result, index)
        panel.set_ylabel(joint.effort_unit)
    canvas.shared_legend(figure, axes[0])
    return figure


def draw_torque(panel: Any, result: ArmResult, joint: int) -> None:
    """Draw one joint's command against what the fit and the URDF predict for the same motion."""
    time = result.time - result.time[0]
    for label, values, colour, width in (
        ("measured", result.measured, "#1c2430", 2.2),
        ("predicted by the URDF", result.by_urdf, ORANGE, 0.9),
        ("predicted by the fit", result.predicted, "#56b4e9", 0.9),
    ):
        panel.plot(*canvas.envelope(time, values[:, joint]), c=colour, lw=width, label=label)
    ends = np.flatnonzero(np.diff(np.concatenate([[0], result.held_out, [0]]).astype(int)))
    for count, (first, last) in enumerate(ends.reshape(-1, 2)):
        label = "" if count else "held out of the fit"
        panel.axvspan(time[first], time[last - 1], color=GREEN, alpha=0.15, lw=0, label=label)


def positions(
    joints: Sequence[Joint], time: Array, position: Array, phases: Sequence[str] = ()
) -> Figure:
    """Draw a motion between the edges of the workspace, over the phases if they are known."""
    figure, axes = _panels(joints)
    time = time - time[0]
    for index, (joint, panel) in enumerate(zip(joints, axes, strict=True)):
        panel.plot(*canvas.envelope(time, position[:, index]), color=BLUE, lw=1, label="position")
        for edge in joint.workspace or ():
            panel.axhline(edge, color="k", ls="--", lw=0.8, label="workspace")
        time_plots.shade(panel, time, phases)
        panel.set_ylabel(joint.unit)
    canvas.shared_legend(figure, axes[0])
    return figure


def _panels(joints: Sequence[Joint]) -> tuple[Figure, list[Any]]:
    figure, axes = canvas.joint_panels([joint.name for joint in joints])
    figure.set_figheight(0.4 + 0.75 * figure.get_figheight())
    for panel in axes:
        panel.set_xlabel(canvas.TIME)
        panel.margins(x=0)
    return figure, axes
