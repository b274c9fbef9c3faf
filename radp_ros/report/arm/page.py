"""The page of a policy for a described arm."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.errors import NotLearnable
from radp_ros.learning.arm.result import ArmResult
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.report import canvas, tables
from radp_ros.report.animation import Film, animation
from radp_ros.report.arm import drawing, plots, trials
from radp_ros.report.bode import response_section
from radp_ros.report.canvas import BLUE, GREY, plot
from radp_ros.report.markup import Html, cards, caution, document, paragraph, section, table
from radp_ros.report.tables import number
from radp_ros.settings import Joint, Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.tracking import Tracked

if TYPE_CHECKING:
    from radp_ros.sim.trace import Trace

_FITTED = (
    "This law comes from a fitted model. The arm's inertias and friction were fitted to its "
    "motion, given the URDF's geometry. That model supplies the feed-forward. "
)
_ITERATED = (
    "Policy iteration on the same model gave the optimal feedback û at each pose. What runs is its "
    "robust redesign u_ro = (1 + r·ρ²/2)·û, where r is the weight of effort. A larger ρ tolerates "
    "more dynamics that the model lacks."
)
_KEPT = "The feedback u_ro keeps the bandwidth of the initial gains."
_VISIBLE = 0.25  # rad or m; the PID's largest error is magnified to about this in the drawing.


def render_arm(
    settings: Settings, result: ArmResult, trace: Trace | None, sim: SimSettings | None
) -> str:
    """Return the report as one HTML file. A simulated arm also follows a new path."""
    law, motions, cautions = result.policy.arm, {}, list(result.notes)
    assert law is not None
    if sim is not None:
        try:
            ours = trials.after(settings, sim, result.policy)
            motions = {**trials.before(settings, sim, law, ours.path), trials.LEARNED: ours}
        except NotLearnable as error:
            cautions.append(trials.not_followed(error))
    with canvas.styled():
        return document(
            f"Learned controller for {', '.join(settings.names)}",
            _headline(law, motions),
            *map(caution, cautions),
            paragraph(_FITTED + (_KEPT if law.metrics.kept_initial else _ITERATED)),
            *([section("A new path", *_path(law, motions))] if motions else []),
            section("The fitted model", *_model(law, result)),
            section("The motion", *_motion(law, result, trace, animate=not motions)),
            section("The feedback", *_feedback(law)),
            response_section(law.joints, law.shaping, law.measured_loop()),
            section(
                "Checks",
                paragraph("The policy was accepted because it passed each of these checks."),
                tables.checks(law.checks),
            ),
        )


def error_text(joints: Sequence[Joint], rms: float) -> str:
    """Return an RMS error over the joints, with their unit or units."""
    units = " and ".join(sorted({f"m{joint.unit}" for joint in joints}, reverse=True))
    return f"{number(1e3 * rms, 2)} {units}"


def films(law: ArmLaw, motions: Mapping[str, Tracked]) -> tuple[list[Film], float]:
    """Return the PID's motion and ours, and the factor by which their errors are magnified."""
    factor = max(1.0, float(f"{_VISIBLE / np.abs(motions[trials.PID].error).max():.1g}"))
    shown = []
    for name, colour in ((trials.PID, GREY), (trials.LEARNED, BLUE)):
        one = motions[name]
        label, drawn = f"{name}: {error_text(law.joints, one.rms)} RMS", factor * one.error
        shown.append(drawing.film(law.model, label, colour, one.reference + drawn, one.reference))
    return shown, factor


def _headline(law: ArmLaw, motions: Mapping[str, Tracked]) -> Html:
    metrics = law.metrics
    items = [(f"{number(metrics.seconds)} s", "of motion learned from")]
    if motions:
        ours, theirs = (
            error_text(law.joints, motions[k].rms) for k in (trials.LEARNED, trials.PID)
        )
        items += [(ours, f"RMS error on a new path; {theirs} for a PID as stiff")]
    by_urdf = number(100 * metrics.unexplained_by_urdf, 2)
    unexplained = f"of held-out torque unexplained; {by_urdf} % by the URDF"
    items += [(f"{number(100 * metrics.unexplained, 2)} %", unexplained)]
    items += [(f"{tables.gain_margin(metrics.gain_margin, 2)} ×", "least gain margin of u_ro")]
    items += [(f"{number(1e3 * metrics.delay_margin, 2)} ms", "least delay margin of u_ro")]
    return cards(items)


def _path(law: ArmLaw, motions: Mapping[str, Tracked]) -> Iterator[Html]:
    shown, factor = films(law, motions)
    yield animation(
        shown,
        float(motions[trials.PID].time[-1]),
        f"The simulated arm on a path that it did not learn from, with its errors drawn {factor:g} "
        "times too large. The pale arm is the reference, and the thin line the tool's trail.",
    )
    yield plot(
        plots.errors(law.joints, motions),
        "The error before and after learning. The PID has the learned law's mean stiffness, "
        "damping and velocity filter, and an integral.",
    )
    rows = [
        (name, error_text(law.joints, one.rms), error_text(law.joints, np.abs(one.error).max()))
        for name, one in motions.items()
    ]
    yield table(["Controller", "RMS error", "Largest error"], rows)


def _model(law: ArmLaw, result: ArmResult) -> Iterator[Html]:
    yield plot(
        plots.torques(law.joints, result),
        "Predicted against measured torque. The measured one is the command, smoothed. The green "
        "stretches test the fit, since it did not use them.",
    )
    friction, metrics = law.model.friction, law.metrics
    rows = [
        ("Unexplained torque (N·m, RMS)", metrics.residual),
        ("Error expected over the workspace (N·m, RMS)", metrics.uncertainty),
        ("Inertia at the target (kg·m²)", law.model.dynamics.mass_matrix(law.target).diagonal()),
        ("Coulomb friction (N·m)", friction.coulomb),
        ("Further friction at rest (N·m)", friction.stribeck),
        ("Viscous friction (N·m·s/rad)", friction.viscous),
    ]
    yield tables.by_joint(law.joints, rows)


def _motion(law: ArmLaw, result: ArmResult, trace: Trace | None, animate: bool) -> Iterator[Html]:
    if animate:
        film = drawing.film(law.model, "", BLUE, result.position, result.position)
        caption = "The motion that was learned from. The thin line is the tool's trail."
        yield animation([film], law.metrics.seconds, caption)
    if trace is not None and len(trace.time) > 1:
        figure = plots.positions(
            law.joints, trace.time, trace.position, list(map(str, trace.phase))
        )
        yield plot(figure, "The whole run, shaded by phase.")
    else:
        yield plot(plots.positions(law.joints, result.time, result.position), "The recording.")


def _feedback(law: ArmLaw) -> Iterator[Html]:
    metrics = law.metrics
    kp, kd = (half.diagonal() for half in np.hsplit(law.gain(law.target, filtered=True), 2))
    rows = [
        ("Checked from (rad)", law.lower),
        ("Checked to (rad)", law.upper),
        ("kp at the target (N·m/rad)", kp),
        ("kd at the target (N·m·s/rad)", kd),
        ("ρ, by which the redesign u_ro raises the gains of û", metrics.rho),
    ]
    yield tables.by_joint(law.joints, rows)
    price = f"{law.shaping.price:.3f} times the optimum on the fitted model, at the worst pose"
    yield tables.margins(metrics, ("Cost of the feedback", price))
    yield caution(tables.NO_PROOF)
