"""The page of a refusal: why there is no policy, and what the data look like."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.validation.diagnosis import Diagnosis, diagnose
from radp_ros.report import canvas, domain_plots, time_plots
from radp_ros.report.canvas import BLUE, GREY, RED
from radp_ros.report.markup import Html, document, element, paragraph, section
from radp_ros.settings import Settings, column


def render_refusal(settings: Settings, recordings: Sequence[Samples], error: NotLearnable) -> str:
    """Return the page that explains `error`, as one HTML file."""
    cause = element("b", f"Failed check: {error.check}")
    with canvas.styled():
        return document(
            f"No policy for {', '.join(settings.names)}",
            element("p", cause, f" – {error.message}", class_="caution"),
            *_data(settings, recordings),
        )


def _data(settings: Settings, recordings: Sequence[Samples]) -> Iterator[Html]:
    if not any(len(samples.time) > 2 for samples in recordings):
        yield paragraph("There are too few usable samples to draw.")
        return
    found, joints = diagnose(recordings, settings), settings.joints
    yield _section(
        "Coverage",
        domain_plots.coverage(joints, found.states),
        "Where the samples lie. They must surround the target, on both sides and in both "
        "directions, and should fill most of the dotted region.",
    )
    if found.excitation:
        yield _section(
            "Excitation",
            _excitation(found),
            "How independent the Θ rows are, for each basis. Below the line, the data cannot tell "
            "its weights apart. Feedback alone gives next to none: add a signal of its own to it.",
        )
    else:
        yield section("Excitation", paragraph("The motion is too short or too still to measure."))
    if found.measured is not None and found.explained is not None:
        yield _section(
            "Does the torque explain the motion?",
            _explained(settings, found.measured, found.explained),
            "One point for each window of time. If this torque caused this motion, the points "
            "lie along the diagonal.",
        )
    error, velocity = np.hsplit(found.states, 2)
    signals = error + column(joints, "target"), velocity, found.torque
    yield _section(
        "The samples",
        time_plots.history(joints, found.time, signals),
        "The samples as the learner read them. Check the units, the signs and the target.",
    )


def _excitation(found: Diagnosis) -> Figure:
    figure, [[panel]] = canvas.panels(1, 1, 1.3 + 0.3 * len(found.excitation))
    floor = found.least_excitation * 1e-6
    values = np.fmax(list(found.excitation.values()), 2 * floor)
    colours = [BLUE if value >= found.least_excitation else RED for value in values]
    labels = [f"V of degree {degree}" for degree in found.excitation]
    panel.barh(labels, values, color=colours, log=True)
    panel.axvline(found.least_excitation, color="k", ls="--", label="least needed")
    panel.set(xlabel="least eigenvalue of the scaled ΘᵀΘ / l", xlim=(floor, 1))
    canvas.shared_legend(figure, panel)
    return figure


def _explained(settings: Settings, measured: Array, fitted: Array) -> Figure:
    figure, axes = canvas.joint_panels(settings.names)
    windows = canvas.thinned(np.stack([measured, fitted], axis=1))
    for index, panel in enumerate(axes):
        given, explained = windows[..., index].T
        panel.plot(given, explained, ".", color=BLUE, markersize=3)
        ends = [given.min(), given.max()]
        panel.plot(ends, ends, color=GREY, lw=1)
        panel.set(xlabel="torque given (N·m)", ylabel="torque explained (N·m)")
    return figure


def _section(title: str, figure: Figure, caption: str) -> Html:
    return section(title, canvas.plot(figure, caption))
