"""A described arm's policy in words and figures, for a terminal."""

import textwrap

import numpy as np

from radp_ros.arrays import Array
from radp_ros.cli.summary import check_rows, row, table
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.notes import notes
from radp_ros.settings import column
from radp_ros.text import printable


def brief(law: ArmLaw) -> str:
    """Return the few figures that tell whether a result is what one expected."""
    return "\n\n".join([_origin(law), table(_joint_rows(law)), table(_figures(law))])


def describe(law: ArmLaw) -> str:
    """Return all that `radp inspect` prints."""
    model, metrics = law.model, law.metrics
    bodies = [
        row(printable(name), [body[0], *body[1:4] / body[0]], "")
        for name, body in zip(model.chain.names, model.inertias, strict=True)
    ]
    length, effort = _units(law)
    more = [
        row("viscous friction", model.friction.viscous, f"{effort} per {length}/s"),
        row("static friction", model.friction.coulomb + model.friction.stribeck, effort),
        row("friction per load", model.friction.load, ""),
        row("offset", model.offset, effort),
        row("rotor inertia", model.rotor, _inertia_unit(law)),
        row("expected error", metrics.uncertainty, f"{effort}, over the workspace"),
        row("rho", metrics.rho, "of the robust redesign"),
        *(
            row(f"cost.{key}", column(law.joints, f"cost_{key}"), "")
            for key in ("position", "velocity", "effort")
        ),
        row("effort weight used", metrics.effort_weights, "above cost.effort for the margins"),
    ]
    return "\n\n".join(
        [
            _origin(law),
            table([*_joint_rows(law), *more]),
            table(_figures(law)),
            "The body that each joint moves. Motion shows only some combinations of these.\n"
            + table([["", "kg", "x", "y", "z", "m, the centre of mass"], *bodies]),
            f"Gravity is ({', '.join(f'{pull + 0.0:.3g}' for pull in model.gravity)}) m/s². "
            + ("The command" if model.carried is None else "The driver")
            + " carries the arm's weight."
            + (f" Payloads up to {law.payload_max:g} kg were checked." if law.payload_max else ""),
            "Checks passed\n" + table(check_rows(law.checks)),
            *map(textwrap.fill, notes(law)),
            "These figures rest on the data. They are no proof.",
        ]
    )


def _origin(law: ArmLaw) -> str:
    source = "a log" if law.source == "log" else f"run {printable(law.source)}"
    feedback = (
        "The feedback keeps the bandwidth of the initial gains."
        if law.metrics.kept_initial
        else "The feedback comes from policy iteration on that model, not from Θ rows."
    )
    return (
        f"A rigid-body model was fitted to {law.metrics.seconds:.3g} s of {source}, at "
        f"{law.metrics.rate:.4g} Hz.\n{feedback}"
    )


def _units(law: ArmLaw) -> tuple[str, str]:
    lengths = dict.fromkeys(joint.unit for joint in law.joints)
    efforts = dict.fromkeys(joint.effort_unit for joint in law.joints)
    return " or ".join(lengths), " or ".join(efforts)


def _inertia_unit(law: ArmLaw) -> str:
    return " or ".join(dict.fromkeys("kg" if it else "kg·m²" for it in law.model.prismatic))


def _joint_rows(law: ArmLaw) -> list[list[str]]:
    (length, effort), count = _units(law), len(law.joints)
    gain, dynamics = law.gain(law.target, filtered=True), law.model.dynamics
    rows: list[tuple[str, Array, str]] = [
        ("workspace from", law.lower, length),
        ("workspace to", law.upper, length),
        ("target", law.target, length),
        ("kp", np.diag(gain[:, :count]), f"{effort} per {length}, at the target"),
        ("kd", np.diag(gain[:, count:]), f"{effort} per {length}/s"),
        ("holding torque", dynamics.holding(law.target), effort),
        ("inertia", np.diag(dynamics.mass_matrix(law.target)), _inertia_unit(law)),
        ("friction", law.model.friction.coulomb, f"{effort}, Coulomb"),
        ("unexplained torque", law.metrics.residual, f"{effort}, on held-out motion"),
    ]
    names = ["", *(printable(joint.name) for joint in law.joints), ""]
    return [names, *(list(row(label, values.round(9), unit)) for label, values, unit in rows)]


def _figures(law: ArmLaw) -> list[list[str]]:
    metrics = law.metrics
    rows = [
        [
            "unexplained",
            f"{100 * metrics.unexplained:.3g}",
            f"% of held-out torque; by the URDF alone, {100 * metrics.unexplained_by_urdf:.3g} %",
        ],
        ["lag", f"{round(1000 * metrics.lag, 2):.3g}", "ms"],
    ]
    span = f"{metrics.gain_margin_low:.2g} to {metrics.gain_margin:.3g}"
    return [
        *rows,
        ["delay margin", f"{1000 * metrics.delay_margin:.3g}", "ms more, at the worst pose"],
        ["gain margin", span, "times the learned gain"],
        ["sensitivity", f"{law.shaping.peak_sensitivity.max():.3g}", "at its peak"],
        ["measured up to", f"{law.shaping.measured_to.min():.3g}", "Hz; the margins hold that far"],
        ["predicted cost", f"{law.shaping.price:.3f}", "times the optimum, at the worst pose"],
    ]
