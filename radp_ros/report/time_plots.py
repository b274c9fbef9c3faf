"""Plots against time: a whole run, and simulated motions side by side."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from radp_ros.arrays import Array
from radp_ros.report import canvas
from radp_ros.report.canvas import BLUE, GREEN, GREY, ORANGE, RED
from radp_ros.report.trials import Trial
from radp_ros.settings import Joint, column

_PHASE_COLOURS = {
    "approach": "#56b4e9",
    "explore": ORANGE,
    "solve": "#cc79a7",
    "settle": "#f0e442",
    "run": GREEN,
    "fault": RED,
}


def history(
    joints: Sequence[Joint],
    time: Array,
    signals: tuple[Array, Array, Array],
    phases: Sequence[str] = (),
) -> Figure:
    """Draw each joint's position, velocity and torque, over the phases if they are known."""
    if len(joints) == 1:
        figure, axes = canvas.panels(3, 1, 5.0, sharex=True)
        by_joint = axes.T
    else:
        figure, axes = canvas.panels(len(joints), 3, 0.9 + 1.3 * len(joints), sharex=True)
        by_joint = axes
    time = time - time[0]
    titles = ("position (rad)", canvas.VELOCITY, "torque (N·m)")
    for index, (joint, row) in enumerate(zip(joints, by_joint, strict=True)):
        for panel, signal, title in zip(row, signals, titles, strict=True):
            panel.plot(*canvas.envelope(time, signal[:, index]), color=BLUE, lw=0.9)
            shade(panel, time, phases)
            panel.margins(x=0)
            if len(joints) == 1:
                panel.set_ylabel(title)
            elif index == 0:
                panel.set_title(title)
        row[0].axhline(joint.target, color="k", ls="--", lw=0.8, label="target")
        if len(joints) > 1:
            row[0].set_ylabel(canvas.literal(joint.name))
    for panel in axes[-1]:
        panel.set_xlabel(canvas.TIME)
    canvas.shared_legend(figure, axes[0, 0])
    return figure


def shade(panel: Any, time: Array, phases: Sequence[str]) -> None:
    """Colour the panel's background by phase."""
    start = 0
    for phase, members in groupby(phases):
        end = start + sum(1 for _ in members)
        span = time[start], time[min(end, len(time) - 1)]
        panel.axvspan(*span, color=_PHASE_COLOURS.get(phase, GREY), alpha=0.25, lw=0, label=phase)
        start = end


def reaches(joints: Sequence[Joint], trials: Sequence[Trial]) -> Figure:
    """Draw the speed profile and the remaining distance of each trial."""
    figure, [[speed, distance]] = canvas.panels(1, 2, 3.4)
    target = column(joints, "target")
    for trial, colour in zip(trials, (GREY, ORANGE, BLUE), strict=True):
        motion = trial.motion
        error, velocity = motion.position - target, motion.velocity
        if len(joints) > 1:
            error, velocity = np.linalg.norm(error, axis=1), np.linalg.norm(velocity, axis=1)
        speed.plot(motion.time, velocity, color=colour, label=trial.label)
        distance.plot(motion.time, error, color=colour)
    speed.set(xlabel=canvas.TIME, ylabel="speed (rad/s)", title="Speed profile")
    distance.set(xlabel=canvas.TIME, ylabel="rad", title="Offset from the target")
    canvas.shared_legend(figure, speed)
    return figure


def laws(joint: Joint, trials: Sequence[Trial]) -> Figure:
    """Draw one joint's error under each law. A law that diverges leaves the plot."""
    figure, [[panel]] = canvas.panels(1, 1, 3.6)
    colours = (GREY, RED, BLUE) if len(trials) == 3 else (GREY, RED, ORANGE, BLUE)
    for trial, colour in zip(trials, colours, strict=True):
        error = trial.motion.position[:, 0] - joint.target
        panel.plot(trial.motion.time, error, color=colour, label=trial.label)
    start = abs(error[0])
    low, high = np.clip(panel.get_ylim(), -2 * start, 2 * start)
    panel.set(xlabel=canvas.TIME, ylabel=canvas.POSITION_ERROR, ylim=(low, high))
    panel.margins(x=0)
    canvas.shared_legend(figure, panel)
    return figure
