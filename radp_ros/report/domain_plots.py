"""Plots in each joint's position-velocity plane: the data, and the region of attraction."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from radp_ros.arrays import Array
from radp_ros.learning.result import Result
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.report import canvas
from radp_ros.report.canvas import BLUE, GREEN, GREY, ORANGE, RED
from radp_ros.report.iteration_plots import in_plane
from radp_ros.settings import Joint


def coverage(joints: Sequence[Joint], states: Array) -> Figure:
    """Draw the samples against the region that was asked for."""
    figure, axes = canvas.joint_panels([joint.name for joint in joints])
    for index, panel in enumerate(axes):
        _samples(panel, joints, index, states, BLUE)
    canvas.shared_legend(figure, axes[0])
    return figure


def attraction(result: Result) -> Figure:
    """Draw the region of attraction, its core and the paper's estimate, over the samples."""
    point = result.policy.point
    region = point.region
    figure, axes = canvas.joint_panels([joint.name for joint in point.joints])
    for index, panel in enumerate(axes):
        _samples(panel, point.joints, index, result.states, GREY)
        domain = region.domain.outline(index)
        _loop(panel, domain, color=GREY, lw=1, label="data domain")
        panel.fill(*region.outline(index).T, color=GREEN, alpha=0.2, label="region of attraction")
        _loop(panel, level_set(point, index, region.level), color=BLUE, label="its core")
        if region.strict_level > 0:
            strict = level_set(point, index, region.strict_level)
            _loop(panel, strict, color=RED, ls="--", label="the paper's estimate")
    canvas.shared_legend(figure, axes[0])
    return figure


def level_set(point: OperatingPoint, joint: int, level: float) -> Array:
    """Return the edge of V ≤ `level` in the data domain, in one joint's plane."""
    edge = point.region.domain.outline(joint)
    shares = np.linspace(0, 1, 201)
    states = in_plane(shares[:, None, None] * edge, joint, len(point.joints))
    inside = np.logical_and.accumulate(point.region.value(states) <= level)
    return edge * shares[inside.sum(axis=0) - 1, None]


def hidden_part(point: OperatingPoint) -> Figure:
    """Draw how much stored energy the hidden state may have, against the starting position.

    The joint's V and that energy draw on the same budget, which is the core's level.
    """
    figure, axes = canvas.joint_panels([joint.name for joint in point.joints])
    figure.set_figheight(figure.get_figheight() * (0.65 if len(axes) == 1 else 1))
    for index, panel in enumerate(axes):
        reach = level_set(point, index, point.region.level)[:, 0]
        position = np.linspace(reach.min(), reach.max(), 201)
        points = np.column_stack([position, np.zeros_like(position)])
        used = point.region.value(in_plane(points, index, len(axes))) / point.region.level
        energy = point.metrics.hidden_energy[index] * np.maximum(1 - used, 0)
        panel.fill_between(position, energy, color=GREEN, alpha=0.2)
        panel.plot(position, energy, color=BLUE)
        panel.set(xlabel=canvas.POSITION_ERROR, ylabel="∫Δ² dt (N²·m²·s)", ylim=(0, None))
    return figure


def _samples(panel: Any, joints: Sequence[Joint], index: int, states: Array, colour: str) -> None:
    joint = joints[index]
    points = canvas.thinned(states)[:, [index, index + len(joints)]]
    panel.plot(*points.T, ".", color=colour, markersize=1.5, alpha=0.5, label="samples")
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
    asked = corners * [joint.region_position, joint.region_velocity]
    _loop(panel, asked, color=ORANGE, ls=":", label="region asked for")
    panel.plot(0, 0, "k+", markersize=9, label="target")
    panel.set(xlabel=canvas.POSITION_ERROR, ylabel=canvas.VELOCITY)


def _loop(panel: Any, points: Array, **style: Any) -> None:
    panel.plot(*np.vstack([points, points[:1]]).T, **style)
