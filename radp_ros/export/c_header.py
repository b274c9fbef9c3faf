"""A policy as one C header: the templates in c/, filled with its numbers."""

import re
from pathlib import Path
from string import Template

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control import scales
from radp_ros.control.arm.bounds import resting_range
from radp_ros.dynamics.frequency.notch import HIGHEST, Notch
from radp_ros.errors import InputError
from radp_ros.export.c_arm import arm_envelope, arm_values
from radp_ros.export.c_point import point_envelope, point_values
from radp_ros.export.c_source import literal, rows
from radp_ros.planning.envelope import Envelope
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.settings import Joint
from radp_ros.text import quoted

_NO_NOTCH = Notch(0.0, 0.0, 1.0)


def c_header(law: ArmLaw | OperatingPoint, prefix: str = "radp") -> str:
    """Return a C99 header with the whole controller. Its `<prefix>_torque` is `Policy.torque`."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,39}", prefix):
        raise InputError(
            f"The prefix {quoted(prefix)} cannot start a C name. Use a letter, then at most 39 "
            "letters, digits or underscores."
        )
    if isinstance(law, ArmLaw):
        parts, values = ["bodies", "arm", "observer"], arm_values(law, prefix)
        envelope, holding, effort = arm_envelope(law), law.model.dynamics.holding(law.target), None
        chain = law.model.chain
        others = {chain.names[index]: float(chain.rest[index]) for index in chain.measured}
    else:
        parts, values, others = ["point"], point_values(law, prefix), {}
        envelope, holding, effort = point_envelope(law), law.holding_torque, law.holding_effort
    folder, metrics = Path(__file__).with_name("c"), law.metrics
    templates = [folder / f"{part}.h.in" for part in ("interface", *parts, "reference", "step")]
    return Template("\n".join(path.read_text("ascii") for path in templates)).substitute(
        values,
        p=prefix,
        P=prefix.upper(),
        joint_count=len(law.joints),
        other_count=len(others),
        others=literal([*others, 0])[1:-1],
        resting=literal([*others.values(), 0.0])[1:-1],
        described=int(isinstance(law, ArmLaw)),
        needs_effort=int(effort is not None),
        rate=literal(float(metrics.rate)),
        hertz=f"{metrics.rate:.0f}",
        lag=literal(float(metrics.lag)),
        velocity_filter=literal(float(metrics.velocity_filter)),
        highest_notch=HIGHEST,
        joints=_joints(law.joints, envelope, holding, 0 * holding if effort is None else effort),
        details=_details(law, envelope),
    )


def _joints(joints: tuple[Joint, ...], envelope: Envelope, holding: Array, effort: Array) -> str:
    def members(j: int, joint: Joint) -> list[object]:
        safe = holding[j] if joint.safe_effort is None else joint.safe_effort
        numbers = [
            *(joint.target, joint.lower, joint.upper, joint.max_velocity, joint.max_effort),
            *(joint.max_effort_rate or 0.0, holding[j], effort[j]),
            np.clip(safe, -joint.max_effort, joint.max_effort),
            joint.scale * joint.sign,
            *(envelope.lower[j], envelope.upper[j], envelope.max_velocity[j]),
        ]
        return [joint.name, *map(float, numbers)]

    return rows(members(j, joint) for j, joint in enumerate(joints))


def _details(law: ArmLaw | OperatingPoint, envelope: Envelope) -> str:
    lower, upper = resting_range(law.joints)
    notches = law.shaping.notches if law.shaping else ()

    def members(j: int, joint: Joint) -> list[object]:
        notch = (notches and notches[j]) or _NO_NOTCH
        numbers = [
            *(envelope.acceleration[j], scales.effort_rate(joint), joint.region_position),
            *(lower[j], upper[j], notch.frequency, notch.width, notch.depth),
        ]
        kinds = [joint.kind != "prismatic", joint.kind == "continuous"]
        return [*map(float, numbers), *kinds, joint.safe_effort is not None]

    return rows(members(j, joint) for j, joint in enumerate(law.joints))
