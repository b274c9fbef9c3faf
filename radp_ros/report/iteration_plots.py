"""Plots of policy iteration: the cost surfaces and the convergence."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from radp_ros.arrays import Array
from radp_ros.learning.result import Result
from radp_ros.report import canvas
from radp_ros.report.canvas import BLUE, GREY, ORANGE


def in_plane(points: Array, joint: int, joints: int) -> Array:
    """Return whole states from one joint's (position error, velocity), the others at rest."""
    states = np.zeros((*points.shape[:-1], 2 * joints))
    states[..., [joint, joint + joints]] = points
    return states


def cost_surfaces(result: Result) -> Figure:
    """Draw the first and the last V over the data domain, for each joint."""
    names = [joint.name for joint in result.policy.point.joints]
    if len(names) == 1:
        figure = canvas.blank(4.2)
        axes = [figure.add_subplot(1, 2, 1, projection="3d")]
        _cut_at_rest(figure.add_subplot(1, 2, 2), result)
    else:
        figure, axes = canvas.joint_panels(names, projection="3d")
        for panel in axes:  # The layout leaves no room above a panel in three dimensions.
            panel.set_title(panel.get_title(), y=0.93)
    for joint, panel in enumerate(axes):
        edge = result.policy.point.region.domain.outline(joint, 48)
        points = np.linspace(0, 1, 13)[:, None, None] * np.vstack([edge, edge[:1]])
        states = in_plane(points, joint, len(names))
        x, y = points.transpose(2, 0, 1)
        panel.computed_zorder = False
        panel.plot_surface(x, y, result.value(-1, states), color=BLUE, alpha=0.85, linewidth=0)
        panel.plot_wireframe(x, y, result.value(0, states), color=GREY, linewidth=0.6, rstride=2)
        panel.view_init(elev=20, azim=-62)
        panel.set_xlabel(canvas.POSITION_ERROR, labelpad=-2)
        panel.set_ylabel(canvas.VELOCITY, labelpad=-2)
        panel.tick_params(pad=-1, labelsize=8)
        panel.locator_params(nbins=4)
    return figure


def _cut_at_rest(panel: Any, result: Result) -> None:
    domain = result.policy.point.region.domain
    ends = domain.outline(0, 2)[:, 0]
    position = np.linspace(ends.min(), ends.max(), 120)
    states = np.column_stack([position, np.zeros_like(position)])
    panel.plot(position, result.value(0, states), color=GREY, label="initial gains")
    for index in range(1, len(result.iterates) - 1):
        label = "in between" if index == 1 else None
        panel.plot(position, result.value(index, states), color=ORANGE, lw=0.7, label=label)
    panel.plot(position, result.value(-1, states), color=BLUE, lw=2, label="learned")
    panel.set(xlabel=canvas.POSITION_ERROR, ylabel="cost to go V", title="From rest")
    panel.legend(loc="upper center")


def convergence(result: Result) -> Figure:
    """Draw each iteration's change, and the stiffness and damping that it arrived at."""
    figure, [[change, stiffness, damping]] = canvas.panels(1, 3, 2.9)
    count = np.arange(1, len(result.iterates) + 1)
    changes = np.array([max(iterate.change, 1e-16) for iterate in result.iterates])
    discounted = np.array([iterate.discount > 0 for iterate in result.iterates])
    change.semilogy(count, changes, "o-", color="k", markersize=4)
    if discounted.any():
        change.semilogy(count[discounted], changes[discounted], "o", c=ORANGE, label="discounted")
        change.legend()
    change.set_title("Relative change of the policy")

    joints = result.policy.point.joints
    gains = np.array([-result.law_after(int(k)).slope for k in count])
    for index, joint in enumerate(joints):
        # A label that begins with `_` would be left out of the legend.
        style = {"marker": "o", "markersize": 4, "label": f" {canvas.literal(joint.name)}"}
        stiffness.plot([joint.kp, *gains[:, index, index]], **style)
        damping.plot([joint.kd, *gains[:, index, index + len(joints)]], **style)
    stiffness.set_title("kp at the target (N·m/rad)")
    damping.set_title("kd at the target (N·m·s/rad)")
    for panel in (change, stiffness, damping):
        panel.set_xlabel("iteration")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    if len(joints) > 1:
        canvas.shared_legend(figure, stiffness)
    return figure
