"""A policy in words and figures, for a terminal."""

from collections.abc import Iterable, Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.policy.policy import Place, Policy
from radp_ros.settings import Joint, column
from radp_ros.settings.parameter import parameters_of
from radp_ros.text import printable

_Row = Sequence[str]


def brief(place: Place) -> str:
    """Return the few figures that tell whether a result is what one expected."""
    return "\n".join([_table([_names(place), *_gains(place)]), "", _table(_margins(place))])


def describe(policy: Policy, place: Place) -> str:
    """Return all that `radp inspect` prints about one of the policy's places."""
    figures = place.figures
    source = "a log" if place.source == "log" else f"run {printable(place.source)}"
    parts = [
        f"Learned from {figures.seconds:.3g} s of {source}, at {figures.rate:.4g} Hz. "
        f"V has degree {figures.degree}, after {figures.iterations} iterations.",
        _table([_names(place), *_gains(place), *_joint_rows(place)]),
        *_coupling(place),
        _table(_margins(place)),
        "Learned for\n" + _table([_names(place), *_configured(place)]),
        "Region of attraction, around the target"
        + (", with the other joints at rest\n" if len(place.joints) > 1 else "\n")
        + _table([_names(place), *_region(place)]),
        "Checks passed\n" + _table(_checks(place)),
    ]
    if figures.rows_follow_balance:
        parts.append("The balance's misfit was counted into Δ, so the rows are no check on it.")
    if len(policy.places) > 1:
        targets = [
            [str(number), *_numbers(each.target), "rad" + ", shown above" * (each is place)]
            for number, each in enumerate(policy.places, 1)
        ]
        parts.append("Targets, for `--place`\n" + _table([_names(place), *targets]))
    return "\n\n".join([*parts, "These figures rest on the data. They are no proof."])


def _numbers(values: Iterable[float]) -> list[str]:
    return [f"{value + 0.0:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}" for value in values]


def _row(label: str, values: Array | list[float], unit: str) -> _Row:
    return [label, *_numbers(values), unit]


def _names(place: Place) -> _Row:
    return ["", *(printable(joint.name) for joint in place.joints), ""]


def _gains(place: Place) -> list[_Row]:
    count = len(place.joints)
    return [
        _row("target", place.target, "rad"),
        _row("kp", np.diag(place.gain[:, :count]), "N·m/rad, equivalent at the target"),
        _row("kd", np.diag(place.gain[:, count:]), "N·m·s/rad"),
        _row("holding torque", place.holding_torque, "N·m"),
        _row("friction", place.figures.friction, "N·m, Coulomb"),
        _row("inertia", np.diag(place.figures.inertia), "kg·m²"),
    ]


def _joint_rows(place: Place) -> list[_Row]:
    figures = place.figures
    rows = [
        _row("damping", np.diag(figures.damping), "N·m·s/rad, the joint's own"),
        _row("stiffness", np.diag(figures.stiffness), "N·m/rad, the joint's own"),
        _row("unexplained torque", figures.residual, "N·m"),
        _row("rho", figures.rho, "of the robust redesign"),
        _row("uncertainty gain", figures.uncertainty_gain, "declared or estimated"),
        _row("tolerated gain", figures.tolerated_gain, "of hidden dynamics"),
    ]
    if figures.actuator_gain is not None and figures.actuator_rate is not None:
        rows.append(_row("actuator rate", figures.actuator_rate, "1/s, a in ż = −a·z + k·u"))
        rows.append(_row("actuator gain", figures.actuator_gain, "1/s, k"))
    return rows


def _configured(place: Place) -> list[_Row]:
    fields = ("cost_position", "cost_velocity", "cost_effort", "kp", "kd", "lower", "upper")
    rows = [
        _row(definition.key, column(place.joints, field), definition.unit)
        for field in (*fields, "max_velocity", "max_effort", "scale", "sign")
        for definition in [parameters_of(Joint)[field]]
    ]
    return [*rows, ["disturbance", *(joint.disturbance for joint in place.joints), ""]]


def _coupling(place: Place) -> list[str]:
    count = len(place.joints)
    if count == 1:
        return []
    names = _names(place)
    return [
        f"{label} in full: each row's torque per unit of each column's error\n"
        + _table([names, *(_row(n, row, "") for n, row in zip(names[1:-1], gain, strict=True))])
        for label, gain in (("kp", place.gain[:, :count]), ("kd", place.gain[:, count:]))
    ]


def _margins(place: Place) -> list[_Row]:
    from radp_ros.dynamics.loop import LARGEST_MARGIN  # It loads SciPy, which is slow.

    figures = place.figures
    more = "≥ " * (figures.gain_margin > 0.999 * LARGEST_MARGIN)
    span = f"{figures.gain_margin_low:.2g} to {more}{figures.gain_margin:.3g}"
    return [
        ["lag", f"{round(1000 * figures.lag, 2):.3g}", "ms"],
        ["delay margin", f"{1000 * figures.delay_margin:.3g}", "ms more"],
        ["gain margin", span, "times the learned gain"],
        ["predicted cost", f"{figures.cost_saving:.3g}", "times that of the initial gains"],
    ]


def _region(place: Place) -> list[_Row]:
    outlines = [place.region.outline(joint) for joint in range(len(place.joints))]
    low, high = place.region.ground.span
    count = len(outlines)
    rows: list[_Row] = []
    for axis, (signal, unit) in enumerate((("position", "rad"), ("velocity", "rad/s"))):
        reach = [f"{o[:, axis].min():.3g} to {o[:, axis].max():.3g}" for o in outlines]
        states = range(axis * count, (axis + 1) * count)
        rows.append([signal, *reach, unit])
        rows.append(["  explored", *(f"{low[k]:.3g} to {high[k]:.3g}" for k in states), unit])
    return rows


def _checks(place: Place) -> list[_Row]:
    return [
        [printable(cell) for cell in (c.name, f"{c.value:.3g}", f"{c.sense} {c.limit:.3g}")]
        + [printable(c.description).rstrip(",")]
        for c in place.checks
    ]


def _table(rows: Sequence[_Row]) -> str:
    """Align the first and the last column to the left, and the figures between to the right."""
    widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
    lines = []
    for label, *cells, note in rows:
        middle = (cell.rjust(width) for cell, width in zip(cells, widths[1:], strict=False))
        lines.append("  ".join(["", label.ljust(widths[0]), *middle, note]).rstrip())
    return "\n".join(lines)
