"""The numbers of an operating point's law, for the C header."""

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.laws.learned_law import friction_push, loop_stiffness, trim_bound
from radp_ros.control.safety.limits import margin
from radp_ros.export.c_source import definition, literal
from radp_ros.planning.envelope import Envelope, usable_acceleration
from radp_ros.policy.domain import directions
from radp_ros.policy.law import Law
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings import column


def point_envelope(point: OperatingPoint) -> Envelope:
    """Return the bounds on a reference: the data domain, clear of the limits."""
    joints, count = point.joints, len(point.joints)
    low, high = point.region.domain.span
    inset = np.array([margin(joint) for joint in joints])
    lower = np.maximum(point.target + low[:count], column(joints, "lower") + inset)
    upper = np.minimum(point.target + high[:count], column(joints, "upper") - inset)
    speed = np.minimum(column(joints, "max_velocity"), np.minimum(-low, high)[count : 2 * count])

    def torque(position: Array, velocity: Array, acceleration: Array) -> Array:
        return _per_torque(point) * point.model.torque(
            position - point.target, velocity, acceleration
        )

    bounds = lower, upper, speed, column(joints, "max_effort")
    return Envelope([j.name for j in joints], *bounds, usable_acceleration(torque, *bounds))


def point_values(point: OperatingPoint, prefix: str) -> dict[str, object]:
    """Return what point.h.in leaves open."""
    metrics, joints = point.metrics, point.joints
    laws = {"optimal": point.optimal, "robust": point.robust, "filtered": point.filtered}
    stiffness = loop_stiffness(point)
    slowest = np.sqrt(np.abs(stiffness.diagonal()) / metrics.inertia.diagonal()).min()
    window = max(0.5 / max(map(scales.frequency, joints)), 8 / metrics.rate)
    tables = {
        "model": np.hstack([metrics.stiffness, metrics.damping, metrics.inertia]),
        **dict(zip(("push_slope", "push_time"), friction_push(point), strict=True)),
        "friction": metrics.friction,
        "per_torque": _per_torque(point),
        "region_velocity": column(joints, "region_velocity"),
        "stiffness": stiffness,
        "trim_bound": trim_bound(point),
    }
    return {
        "laws": "\n".join(_law(f"{prefix}_{n}", prefix, law) for n, law in laws.items() if law),
        "tables": "".join(_table(f"{prefix}_{name}", table) for name, table in tables.items()),
        "running": "filtered" if point.filtered else "robust",
        "trim_interval": literal(scales.clip(2.5 / max(float(slowest), 1e-9), window, 2.0)),
    }


def _per_torque(point: OperatingPoint) -> Array:
    """Return the steady command for a unit of torque."""
    gain, rate = point.metrics.actuator_gain, point.metrics.actuator_rate
    lagging = point.holding_effort is not None and gain is not None and rate is not None
    return np.divide(rate, gain) if lagging else np.ones(len(point.joints))  # type: ignore[arg-type]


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
    parts = [definition("unsigned char", f"{name}_exponents[]", law.basis.exponents.ravel())]
    parts += [_table(f"{name}_{key}", table) for key, table in tables.items()]
    members = "".join(f",\n    {name}_{key}" for key in ("exponents", *tables))
    parts.append(f"static const {prefix}_law {name} = {{\n    {len(law.basis)}, {sides}{members}")
    return "".join(parts) + "\n};\n"


def _table(name: str, values: Array) -> str:
    return definition("double", f"{name}[]", values.astype(float).ravel())
