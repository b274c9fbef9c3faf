"""The page of an accepted policy."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from radp_ros.learning.result import Result
from radp_ros.policy.notes import notes
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.report import canvas, domain_plots, iteration_plots, tables, time_plots, trials
from radp_ros.report.animation import animation
from radp_ros.report.arm.preview import render_preview
from radp_ros.report.bode import response_section
from radp_ros.report.canvas import plot
from radp_ros.report.markup import Html, cards, caution, document, element, paragraph, section
from radp_ros.report.refusal import render_refusal
from radp_ros.report.tables import number
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings

if TYPE_CHECKING:
    from radp_ros.learning.arm.result import ArmResult
    from radp_ros.sim.trace import Trace

__all__ = ["render", "render_preview", "render_refusal"]

_SLOWDOWN = 3  # A reach takes half a second, too short for the eye.
_SYMBOLS = (
    "û is the optimal law that policy iteration found, and V its cost to go. The law that runs is "
    "its robust redesign u_ro = (1 + r·ρ²/2)·û, where r is the weight of effort. A larger ρ "
    "tolerates more hidden dynamics Δ, at a price where there are none. The weights of û come from "
    "the Θ rows: one equation for each window of the recording. A model fitted to that recording "
    "gives the lag, friction and holding torque, and every prediction on this page. The margins "
    "come from that model and the measured frequency response."
)


def render(
    settings: Settings,
    result: Result | ArmResult,
    trace: Trace | None = None,
    simulation: SimSettings | None = None,
) -> str:
    """Return the report as one HTML file. A simulated plant is also tried under each law."""
    if not isinstance(result, Result):
        from radp_ros.report.arm.page import render_arm  # It brings in the whole controller.

        return render_arm(settings, result, trace, simulation)
    point = result.policy.point
    with canvas.styled():
        return document(
            f"Learned controller for {', '.join(settings.names)}",
            _headline(point),
            *map(caution, notes(point)),
            paragraph(_SYMBOLS),
            *(_simulated(settings, simulation, result) if simulation else ()),
            section("The controller", tables.controller(point), *_other_points(result)),
            _iteration(result),
            *([_run(point, trace)] if trace is not None and len(trace.time) > 1 else []),
            section("Region of attraction", *_attraction(result)),
            *_response(point),
            _tolerated(point),
            _acceptance(result),
        )


def _headline(point: OperatingPoint) -> Html:
    metrics = point.metrics
    saving = "of the initial gains' cost: û on the fitted model, averaged over many starts"
    return cards(
        [
            (f"{number(metrics.seconds)} s", "of motion learned from"),
            (str(metrics.iterations), f"iterations, with V of degree {metrics.degree}"),
            (f"{number(100 * metrics.cost_saving, 2)} %", saving),
            (f"{tables.gain_margin(metrics.gain_margin, 2)} ×", "gain margin of u_ro"),
            (f"{number(1e3 * metrics.delay_margin, 2)} ms", "delay margin of u_ro"),
        ]
    )


def _simulated(settings: Settings, sim: SimSettings, result: Result) -> Iterator[Html]:
    joints = result.policy.point.joints
    reaches = trials.reaches(settings, sim, result)
    share = reaches[-1].motion.cost / reaches[0].motion.cost
    caption = (
        "The same reach from rest on the simulated plant, without sensor noise. On this one reach, "
        f"u_ro costs {number(100 * share, 2)} % of what the initial gains do. The percentage at "
        "the top differs: it is for û, on the fitted model, from many starts. "
    )
    if len(joints) > 1:
        caption += "Speed and offset are norms over the joints."
    else:
        caption += "The hidden torque, if there is one, starts at 1 N·m."
    if share > 1:
        caption += " u_ro costs more here: it is chosen to tolerate hidden dynamics and lag."
    yield section("The reach", plot(time_plots.reaches(joints, reaches), caption))
    if sim.model:
        caption = f"The reach, {_SLOWDOWN} times slower than it is. The pale arm is the target."
        films, seconds = trials.filmed(settings, sim, reaches)
        yield section("The arm", animation(films, _SLOWDOWN * seconds, caption))
    if compared := trials.laws_compared(settings, sim, result.policy):
        caption = "Each law recovers from the same offset on the simulated plant, or fails to."
        yield section("The laws compared", plot(time_plots.laws(joints[0], compared), caption))


def _other_points(result: Result) -> Iterator[Html]:
    if others := result.policy.points[:-1]:
        yield paragraph("This page is about the present target. The policy also keeps these:")
        yield tables.points(others)


def _iteration(result: Result) -> Html:
    surfaces = (
        "The first and the last cost surface over the data domain. V is the cost still to come "
        "from each state: the grey mesh under the initial gains, blue under the learned policy."
    )
    if result.iterates[0].discount > 0:
        surfaces += (
            " The data do not show that the initial gains hold the joint, so the first surface is "
            f"discounted at {number(result.iterates[0].discount)}/s and understates their cost."
        )
    return section(
        "Policy iteration",
        plot(iteration_plots.cost_surfaces(result), surfaces + _slices(result.policy.point)),
        plot(
            iteration_plots.convergence(result),
            "Convergence. Iteration 0 is the initial gains. These are the gains of the optimal "
            "policy û, before the robust redesign raises them.",
        ),
    )


def _run(point: OperatingPoint, trace: Trace) -> Html:
    signals = trace.position, trace.velocity, trace.torque
    figure = time_plots.history(point.joints, trace.time, signals, list(map(str, trace.phase)))
    return section("The run", plot(figure, "The whole run, shaded by phase."))


def _attraction(result: Result) -> Iterator[Html]:
    point = result.policy.point
    caption = (
        "The controller switches to the learned law only inside the green region. The core is the "
        "largest level set of V inside the data domain on which V falls."
    )
    if point.region.radii is not None:
        caption += " From the rest of the region, the predicted path leads into the core."
    if point.region.strict_level <= 0:
        caption += " The paper's stricter estimate is empty here."
    if point.region.virtual is not None:
        caption += " This is the cut at ζ = 0, where the actuator gives the torque wanted of it."
    yield plot(domain_plots.attraction(result), caption + _slices(point))
    if point.metrics.hidden_energy.any():
        yield plot(
            domain_plots.hidden_part(point),
            "The hidden state's part of the region. From rest at each position, the hidden "
            "dynamics may hold this much energy to release as torque, within their declared gain.",
        )
    else:
        key = element("code", "uncertainty.gain")
        yield element("p", "Declare ", key, " to get the hidden state's part of the region.")


def _response(point: OperatingPoint) -> Iterator[Html]:
    if point.shaping is not None:
        yield response_section(point.joints, point.shaping, point.measured_loop())


def _tolerated(point: OperatingPoint) -> Html:
    epsilon = number(point.metrics.epsilon) if point.metrics.epsilon else "none"
    return section(
        "What is tolerated",
        caution(tables.NO_PROOF),
        tables.margins(point.metrics, ("The paper's ε in Q > ε²|x|²", epsilon)),
        tables.uncertainty(point),
    )


def _acceptance(result: Result) -> Html:
    return section(
        "Checks and rounds",
        paragraph("The policy was accepted because it passed each of these checks."),
        tables.checks(result.policy.point.checks),
        paragraph(
            "Each round tries one basis. A larger one is kept only if it passes the checks and "
            "predicts a lower cost, which is given here relative to that of the kept basis."
        ),
        tables.rounds(result.rounds),
    )


def _slices(point: OperatingPoint) -> str:
    return " In each panel the other joints rest at their targets." * (len(point.joints) > 1)
