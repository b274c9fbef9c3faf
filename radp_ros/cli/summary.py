"""A policy in words and figures, for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.loop import LARGEST_MARGIN
from radp_ros.policy.metrics import Check
from radp_ros.policy.notes import notes
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, column
from radp_ros.settings.parameter import parameters_of
from radp_ros.text import printable

_Row = Sequence[str]


def brief(point: OperatingPoint) -> str:
    """Return the few figures that tell whether a result is what one expected."""
    tables = table([_names(point), *_gains(point)]), table(_margins(point))
    return "\n\n".join([*tables, *map(textwrap.fill, notes(point))])


def describe(policy: Policy, point: OperatingPoint) -> str:
    """Return all that `radp inspect` prints about one of the policy's points."""
    metrics = point.metrics
    source = "a log" if point.source == "log" else f"run {printable(point.source)}"
    parts = [
        f"Learned from {metrics.seconds:.3g} s of {source}, at {metrics.rate:.4g} Hz. "
        f"V has degree {metrics.degree}, after {metrics.iterations} iterations.",
        table([_names(point), *_gains(point), *_joint_rows(point)]),
        *_coupling(point),
        table(_margins(point)),
        "Learned for\n" + table([_names(point), *_configured(point)]),
        "Region of attraction, around the target"
        + (", with the other joints at rest\n" if len(point.joints) > 1 else "\n")
        + table([_names(point), *_region(point)]),
        "Checks passed\n" + table(check_rows(point.checks)),
        *map(textwrap.fill, notes(point)),
    ]
    if len(policy.points) > 1:
        targets = [
            [str(number), *_numbers(each.target), "rad" + ", shown above" * (each is point)]
            for number, each in enumerate(policy.points, 1)
        ]
        parts.append("Targets, for `--place`\n" + table([_names(point), *targets]))
    return "\n\n".join(
        [
            *parts,
            "These figures rest on the data and on the model fitted to them. They are no proof.",
        ]
    )


def _numbers(values: Iterable[float]) -> list[str]:
    return [f"{value + 0.0:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}" for value in values]


def row(label: str, values: Array | list[float], unit: str) -> _Row:
    return [label, *_numbers(values), unit]


def _names(point: OperatingPoint) -> _Row:
    return ["", *(printable(joint.name) for joint in point.joints), ""]


def _gains(point: OperatingPoint) -> list[_Row]:
    count = len(point.joints)
    return [
        row("target", point.target, "rad"),
        row("kp", np.diag(point.gain[:, :count]), "N·m/rad, equivalent at the target"),
        row("kd", np.diag(point.gain[:, count:]), "N·m·s/rad"),
        row("holding torque", point.holding_torque, "N·m"),
        row("friction", point.metrics.friction, "N·m, Coulomb"),
        row("inertia", np.diag(point.metrics.inertia), "kg·m²"),
    ]


def _joint_rows(point: OperatingPoint) -> list[_Row]:
    metrics = point.metrics
    rows = [
        row("damping", np.diag(metrics.damping), "N·m·s/rad, the joint's own"),
        row("stiffness", np.diag(metrics.stiffness), "N·m/rad, the joint's own"),
        row("unexplained torque", metrics.residual, "N·m"),
        row("rho", metrics.rho, "of the robust redesign"),
        row("uncertainty gain", metrics.uncertainty_gain, "declared or estimated"),
        row("tolerated gain", metrics.tolerated_gain, "of hidden dynamics"),
    ]
    if metrics.actuator_gain is not None and metrics.actuator_rate is not None:
        rows.append(row("actuator rate", metrics.actuator_rate, "1/s, a in ż = −a·z + k·u"))
        rows.append(row("actuator gain", metrics.actuator_gain, "1/s, k"))
    return rows


def _configured(point: OperatingPoint) -> list[_Row]:
    fields = ("cost_position", "cost_velocity", "cost_effort", "kp", "kd", "lower", "upper")
    rows = [
        row(definition.key, column(point.joints, field), definition.unit)
        for field in (*fields, "max_velocity", "max_effort", "scale", "sign")
        for definition in [parameters_of(Joint)[field]]
    ]
    return [*rows, ["disturbance", *(joint.disturbance for joint in point.joints), ""]]


def _coupling(point: OperatingPoint) -> list[str]:
    count = len(point.joints)
    if count == 1:
        return []
    names = _names(point)
    return [
        f"{label} in full: each row's torque per unit of each column's error\n"
        + table([names, *(row(n, each, "") for n, each in zip(names[1:-1], gain, strict=True))])
        for label, gain in (("kp", point.gain[:, :count]), ("kd", point.gain[:, count:]))
    ]


def _margins(point: OperatingPoint) -> list[_Row]:
    metrics = point.metrics
    more = "≥ " * (metrics.gain_margin > 0.999 * LARGEST_MARGIN)
    span = f"{metrics.gain_margin_low:.2g} to {more}{metrics.gain_margin:.3g}"
    return [
        ["lag", f"{round(1000 * metrics.lag, 2):.3g}", "ms"],
        ["delay margin", f"{1000 * metrics.delay_margin:.3g}", "ms more"],
        ["gain margin", span, "times the learned gain"],
        ["predicted cost", f"{metrics.cost_saving:.3g}", "times that of the initial gains"],
    ]


def _region(point: OperatingPoint) -> list[_Row]:
    outlines = [point.region.outline(joint) for joint in range(len(point.joints))]
    low, high = point.region.domain.span
    count = len(outlines)
    rows: list[_Row] = []
    for axis, (signal, unit) in enumerate((("position", "rad"), ("velocity", "rad/s"))):
        reach = [f"{o[:, axis].min():.3g} to {o[:, axis].max():.3g}" for o in outlines]
        states = range(axis * count, (axis + 1) * count)
        rows.append([signal, *reach, unit])
        rows.append(["  explored", *(f"{low[k]:.3g} to {high[k]:.3g}" for k in states), unit])
    return rows


def check_rows(checks: Sequence[Check]) -> list[_Row]:
    return [
        [printable(cell) for cell in (c.name, f"{c.value:.3g}", f"{c.sense} {c.limit:.3g}")]
        + [printable(c.description).rstrip(",")]
        for c in checks
    ]


def table(rows: Sequence[_Row]) -> str:
    """Align the first and the last column to the left, and the figures between to the right."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = []
    for label, *cells, note in rows:
        middle = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=False))
        lines.append("  ".join(["", label.ljust(widths[0]), *middle, note]).rstrip())
    return "\n".join(lines)
