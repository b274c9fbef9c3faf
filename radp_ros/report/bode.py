"""Each joint's measured frequency response, and the loop that runs on it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.loop import Bode, MeasuredLoop
from radp_ros.policy.shaping import Shaping
from radp_ros.report import canvas, tables
from radp_ros.report.canvas import BLUE, GREEN, GREY, ORANGE, RED
from radp_ros.report.markup import Html, section
from radp_ros.settings import Joint

_CAPTION = (
    "The Bode plot at the target. Left: position per unit of command, with two standard errors "
    "around it. Wherever the data cannot tell the response from the rigid model's, it is the "
    "model's. Middle: its phase, with the lag. Right: the open loop L of the law that runs, and "
    "its sensitivity 1/(1 + L), whose peak shows how near the loop is to ringing."
)


def response_section(joints: Sequence[Joint], shaping: Shaping, loop: MeasuredLoop) -> Html:
    rows: list[tables.Row] = [
        ("Margins claimed up to (Hz)", shaping.measured_to),
        ("Resonance (Hz)", [response.resonance or np.nan for response in shaping.responses]),
        ("Notch (Hz)", [notch.frequency if notch else np.nan for notch in shaping.notches]),
        ("Peak sensitivity", shaping.peak_sensitivity),
    ]
    figure = canvas.plot(bode_plot(joints, shaping, loop), _CAPTION)
    return section("The frequency response", figure, tables.by_joint(joints, rows))


def bode_plot(joints: Sequence[Joint], shaping: Shaping, loop: MeasuredLoop) -> Figure:
    """Draw one row for each joint: the magnitude, the phase and the loop."""
    height = 3.0 if len(joints) == 1 else 1.9 * len(joints)
    figure, axes = canvas.panels(len(joints), 3, 0.5 + height)
    for index, (joint, row) in enumerate(zip(joints, axes, strict=True)):
        bode, notch = loop.bode(index), shaping.notches[index]
        _curves(row, bode, joint, shaping.measured_to[index])
        for panel in row:
            if resonance := shaping.responses[index].resonance:
                panel.axvline(resonance, color=RED, lw=0.8, label="resonance")
            if notch:
                panel.axvline(notch.frequency, color="k", ls=":", lw=1, label="notch")
            if shaping.measured_to[index] < bode.frequency[-1]:
                unseen = max(shaping.measured_to[index], bode.frequency[0]), bode.frequency[-1]
                panel.axvspan(*unseen, color=GREY, alpha=0.15, lw=0, label="not measured")
            panel.set(xscale="log", xlim=bode.frequency[[0, -1]])
            panel.xaxis.set_major_formatter("{x:g}")
    for panel in axes[-1]:
        panel.set_xlabel("frequency (Hz)")
    canvas.shared_legend(figure, *axes.ravel())
    return figure


def _curves(row: Sequence[Any], bode: Bode, joint: Joint, measured_to: float) -> None:
    (magnitude, phase, closed), hertz, size = row, bode.frequency, np.abs(bode.measured)
    seen = hertz <= measured_to
    clear = seen & (size > 2 * bode.error)  # Noise has no phase.
    magnitude.plot(hertz, _decibels(bode.rigid), color=GREY, lw=1.2, label="rigid model")
    magnitude.plot(hertz[seen], _decibels(size[seen]), color=BLUE, lw=1.2, label="measured")
    phase.plot(hertz, _degrees(bode.rigid), color=GREY, lw=1.2)
    phase.plot(hertz[clear], _degrees(bode.measured[clear]), color=BLUE, lw=1.2)
    magnitude.set_ylim(magnitude.get_ylim())  # The band may be far wider than the curves.
    band = (_decibels(np.maximum(size + k * bode.error, 1e-6 * size)) for k in (-2, 2))
    magnitude.fill_between(hertz, *band, where=seen, color=BLUE, alpha=0.2, lw=0)
    magnitude.set_ylabel(f"{canvas.literal(joint.name)}\ndB of {joint.unit}/({joint.effort_unit})")
    phase.set_ylabel("phase (°)")
    closed.plot(hertz, _decibels(bode.loop), color=GREEN, lw=1.2, label="open loop")
    closed.plot(hertz, _decibels(bode.sensitivity), color=ORANGE, lw=1.2, label="sensitivity")
    closed.axhline(0.0, color="k", lw=0.6)
    closed.set(ylabel="dB", ylim=(-40, 30))


def _degrees(response: Array) -> Array:
    """An upright joint starts at ±180°, and of the two, −180° is the one that inertia keeps."""
    return np.degrees(np.unwrap(np.angle(1j * response))) - 90


def _decibels(response: Array) -> Array:
    return 20 * np.log10(np.maximum(np.abs(response), 1e-300))
