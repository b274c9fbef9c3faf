"""The report's tables."""

from collections.abc import Iterable, Sequence

import numpy as np

from radp_ros.dynamics.sampled_loop import LARGEST_MARGIN
from radp_ros.learning.result import Round
from radp_ros.policy.arm.metrics import ArmMetrics
from radp_ros.policy.metrics import Check, Metrics
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.report.markup import Html, element, table
from radp_ros.settings import Joint, column

NO_PROOF = (
    "These figures rest on the data, and they are no proof. They hold as far as the joints go on "
    "behaving as they did while they were recorded, and only over the motion that was explored."
)
Row = tuple[str, Iterable[float] | None]


def number(value: float | None, digits: int = 3) -> str:
    """Return a figure as people write it: no exponent unless it is very small or very large."""
    if value is None or np.isnan(value):
        return "–"
    return f"{float(f'{value:.{digits}g}') + 0.0:g}".replace("inf", "∞").replace("-", "−")


def gain_margin(margin: float, digits: int = 3) -> str:
    """Return the gain margin, marked where the search for it ended before the stability did."""
    return "≥ " * (margin > 0.999 * LARGEST_MARGIN) + number(margin, digits)


def controller(point: OperatingPoint) -> Html:
    """Return each joint's gains, before and after, and what the data say about the joint."""
    joints, metrics = point.joints, point.metrics
    kp, kd = (np.diag(half) for half in np.hsplit(point.gain, 2))
    negligible = np.abs(point.holding_torque) < 1e-6 * column(joints, "max_effort")
    rows: list[Row] = [
        ("Target (rad)", point.target),
        ("Holding torque (N·m)", np.where(negligible, 0.0, point.holding_torque)),
        ("Initial kp (N·m/rad)", [joint.kp for joint in joints]),
        ("Learned kp at the target (N·m/rad)", kp),
        ("Initial kd (N·m·s/rad)", [joint.kd for joint in joints]),
        ("Learned kd at the target (N·m·s/rad)", kd),
        ("Inertia (kg·m²)", np.diag(metrics.inertia)),
        ("Coulomb friction (N·m)", metrics.friction),
        ("Unexplained torque (N·m, RMS)", metrics.residual),
        ("Actuator's rate (1/s)", metrics.actuator_rate),
        ("Actuator's gain (1/s)", metrics.actuator_gain),
    ]
    return by_joint(point.joints, rows)


def margins(metrics: Metrics | ArmMetrics, *more: tuple[str, str]) -> Html:
    low, high = number(metrics.gain_margin_low), gain_margin(metrics.gain_margin)
    delay, lag = number(1e3 * metrics.delay_margin), number(round(1e3 * metrics.lag, 2))
    rows = [
        ("Gain margin", f"stable from {low} to {high} times u_ro"),
        ("Delay margin", f"{delay} ms, beyond the measured {lag} ms at {number(metrics.rate)} Hz"),
        *more,
    ]
    return table(["The whole loop", ""], rows)


def uncertainty(point: OperatingPoint) -> Html:
    metrics = point.metrics
    known = np.where(metrics.uncertainty_gain > 0, 1.0, np.nan)
    rows: list[Row] = [
        ("Uncertainty gain tolerated (from √Q to Δ)", metrics.tolerated_gain),
        ("Uncertainty gain declared or estimated", known * metrics.uncertainty_gain),
        ("ρ, by which the redesign u_ro raises the gains of û", metrics.rho),
        ("ρ that the paper's small-gain condition asks for", known * metrics.paper_rho),
    ]
    return by_joint(point.joints, rows)


def checks(passed: Sequence[Check]) -> Html:
    rows = [
        (c.name, number(c.value), f"{c.sense} {number(c.limit)}", c.description.rstrip(","))
        for c in passed
    ]
    return table(["Check", "Found", "Needed", "What it measures"], rows)


def rounds(tried: Sequence[Round]) -> Html:
    rows = [
        (str(r.degree), number(r.residual), number(r.excitation), number(r.cost, 5), r.verdict)
        for r in tried
    ]
    return table(["Degree of V", "Residual", "Excitation", "Predicted cost", "Verdict"], rows)


def points(kept: Sequence[OperatingPoint]) -> Html:
    rows = [
        (
            *map(number, point.target),
            f"{number(point.metrics.seconds)} s",
            gain_margin(point.metrics.gain_margin),
        )
        for point in kept
    ]
    return table([*(f"{j.name} (rad)" for j in kept[0].joints), "Motion", "Gain margin"], rows)


def by_joint(joints: Sequence[Joint], rows: Sequence[Row]) -> Html:
    cells = [[title, *map(number, values)] for title, values in rows if values is not None]
    sliding = {"m": " (m and N, for rad and N·m)"}
    heads = ["Joint", *(joint.name + sliding.get(joint.unit, "") for joint in joints)]
    return element("div", table(heads, cells), class_="by-joint")
