"""Filling policy.h.in with one operating point's numbers."""

import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from string import Template

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.policy.domain import directions
from radp_ros.policy.law import Law
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.text import quoted


def c_header(point: OperatingPoint, prefix: str = "radp") -> str:
    """Return a C99 header whose `<prefix>_torque` is `Policy.torque`."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", prefix):
        raise InputError(
            f"The prefix {quoted(prefix)} cannot start a C name. Use a letter, then at most 39 "
            "letters, digits or underscores."
        )
    laws = {"optimal": point.optimal, "robust": point.robust}
    return Template(Path(__file__).with_name("policy.h.in").read_text("ascii")).substitute(
        p=prefix,
        P=prefix.upper(),
        joint_count=len(point.joints),
        needs_effort=int(point.holding_effort is not None),
        rate=repr(float(point.metrics.rate)),
        lag=repr(float(point.metrics.lag)),
        velocity_filter=repr(float(point.metrics.velocity_filter)),
        joints=",\n".join(_joint(point, index) for index in range(len(point.joints))),
        laws="\n".join(_law(f"{prefix}_{name}", prefix, law) for name, law in laws.items()),
    )


def _joint(point: OperatingPoint, index: int) -> str:
    joint = point.joints[index]
    holding = point.holding_torque[index]
    safe = holding if joint.safe_effort is None else joint.safe_effort
    values = [
        *(joint.target, joint.lower, joint.upper, joint.max_velocity, joint.max_effort),
        joint.max_effort_rate or 0.0,
        holding,
        0.0 if point.holding_effort is None else point.holding_effort[index],
        np.clip(safe, -joint.max_effort, joint.max_effort),
        joint.scale * joint.sign,
    ]
    return f"    {{{_string(joint.name)},\n{_wrapped(map(float, values), 5)}}}"


def _law(name: str, prefix: str, law: Law) -> str:
    domain = law.domain
    joints, sides = domain.support.shape
    normals = (
        directions(sides) / domain.support[:, :, None] / domain.scale.reshape(2, -1).T[:, None]
    )
    tables: dict[str, Array] = {
        "scale": law.basis.scale,
        "weights": law.weights,
        "slope": law.slope,
        "growth": np.zeros((2, joints)) if law.growth is None else law.growth,
        "faces": normals,
    }
    parts = [_table("unsigned char", f"{name}_exponents", law.basis.exponents)]
    parts += [_table("double", f"{name}_{key}", t.astype(float)) for key, t in tables.items()]
    members = "".join(f",\n    {name}_{key}" for key in ("exponents", *tables))
    parts.append(f"static const {prefix}_law {name} = {{\n    {len(law.basis)}, {sides}{members}")
    return "".join(parts) + "\n};\n"


def _table(kind: str, name: str, values: Array) -> str:
    return f"static const {kind} {name}[] = {{\n{_wrapped(values.ravel().tolist(), 4)}\n}};\n"


def _wrapped(values: Iterable[float], indent: int) -> str:
    text, margin = ", ".join(map(repr, values)), " " * indent
    return textwrap.fill(
        text, 98, initial_indent=margin, subsequent_indent=margin, break_on_hyphens=False
    )


def _string(text: str) -> str:
    """Return a C string literal. Octal escapes leave no quote, trigraph or comment mark in it."""
    codes = text.encode("utf-8", "replace")[:1000]
    plain = (chr(c) if re.match(rb"[\w -]", bytes([c])) else f"\\{c:03o}" for c in codes)
    return f'"{"".join(plain)}"'
