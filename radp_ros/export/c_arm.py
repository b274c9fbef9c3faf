"""The numbers of a described arm's law and observer, for the C header."""

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.bounds import envelope_of, workspace
from radp_ros.control.arm.law import CREEP
from radp_ros.dynamics.rigid_body import inertia
from radp_ros.dynamics.rigid_body.model import RigidBody
from radp_ros.dynamics.rigid_body.parameters import tool_reach
from radp_ros.export.c_source import definition, literal, rows
from radp_ros.planning.envelope import Envelope
from radp_ros.policy.arm import observer, payload
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.schedule import Schedule
from radp_ros.settings import column


def arm_envelope(law: ArmLaw) -> Envelope:
    """Return the bounds on a reference: the workspace that was learned, and the limits."""
    return envelope_of(law.joints, workspace(law.joints, law), law.model.dynamics.torque, None)


def arm_values(law: ArmLaw, prefix: str) -> dict[str, object]:
    """Return what bodies.h.in, arm.h.in and observer.h.in leave open."""
    model, friction = law.model, law.model.friction
    turns = [_toward(axis) for axis in model.chain.axis]
    schedules = {"unfiltered": law.schedule}
    if law.filtered:
        schedules["notched"] = law.filtered
    rank = max(len(schedule.weights) for schedule in schedules.values())
    rank += rank % 2  # Compilers then work on two numbers at a time.
    drives = [
        *(model.rotor, model.offset, friction.viscous, friction.coulomb, friction.load),
        *(friction.stribeck, friction.stribeck_speed, friction.smoothing),
        *(law.redesign, law.lower, law.upper, CREEP * column(law.joints, "region_velocity")),
    ]
    return {
        "body_count": len(turns),
        "tip": model.chain.tip,
        "carried": int(model.carried is not None),
        "bodies": rows(_body(model, turns, index) for index in range(len(turns))),
        "lift": literal(-model.gravity.astype(float)),
        "tip_axes": f"{{\n{rows(turns[model.chain.tip].T)}\n}}",
        "drives": rows(np.column_stack(drives)),
        "rank": rank,
        "schedules": "\n".join(
            definition(f"{prefix}_schedule", f"{prefix}_{name}", _members(schedule, rank))
            for name, schedule in schedules.items()
        ),
        "running": list(schedules)[-1],
        **_observer_values(law),
    }


def _toward(axis: Array) -> Array:
    """Return a rotation whose third column is `axis`."""
    across = np.eye(3)[np.abs(axis).argmin()]
    first = across - axis * (axis @ across)
    first /= np.linalg.norm(first)
    return np.column_stack([first, np.cross(axis, first), axis])


def _body(model: RigidBody, turns: list[Array], index: int) -> list[object]:
    """Return a body's members, in its frame and its parent's as `turns` has turned them."""
    chain, own, parent = model.chain, turns[index], model.chain.parents[index]
    above = np.eye(3) if parent < 0 else turns[parent]
    axes = above.T @ chain.rotation[index].reshape(3, 3) @ own
    parameters = model.inertias[index]
    carried = np.zeros(4) if model.carried is None else model.carried[index]
    return [
        *(parent, chain.prismatic[index]),
        *(group.index(index) if index in group else -1 for group in (chain.driven, chain.measured)),
        [axes.T, above.T @ chain.translation[index]],
        [parameters[0], own.T @ parameters[1:4], own.T @ inertia.tensor_of(parameters) @ own],
        *(carried[0], own.T @ carried[1:]),
    ]


def _members(schedule: Schedule, rank: int) -> list[Array]:
    lacking = rank - len(schedule.weights)
    projection = np.pad(schedule.projection, ((0, 0), (0, lacking)))
    weights = np.pad(schedule.weights, ((0, lacking), (0, 0)))
    return [schedule.scale, schedule.constant.ravel(), projection, weights, schedule.inertial]


def _observer_values(law: ArmLaw) -> dict[str, object]:
    tuning, reach, most = observer.tuning_of(law), tool_reach(law.model.chain), law.payload_max
    constants = {
        name.lower(): value
        for module in (observer, payload)
        for name, value in vars(module).items()
        if name.isupper()
    }
    return {
        **constants,
        "payload_max": literal(float(most)),
        "payload_size": literal(float(most or 1.0)),
        "reach": literal(float(reach)),
        "ball": literal(float(most * (payload.GYRATION * reach) ** 2)),
        "time_constant": literal(float(tuning.time_constant)),
        "doubts": rows(np.column_stack([tuning.error, tuning.threshold, tuning.slowest])),
    }
