"""The shapes and ranges that a stored arm must have before Pinocchio is given any of it."""

from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.inertia import pseudo_inertia
from radp_ros.dynamics.rigid_body.model import Chain, RigidBody
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.metrics import ArmMetrics
from radp_ros.policy.arm.schedule import Schedule
from radp_ros.policy.arm.task import PURPOSES, ArmTask
from radp_ros.policy.documents import check_shape, require
from radp_ros.policy.shaping import check_shaping
from radp_ros.settings import Joint

MOST_BODIES = 64
_ROUNDING = 1e-6
"""How far from orthonormal a rotation or an axis may be: one stored with seven digits passes."""


def check_task(task: ArmTask, joints: Sequence[Joint], where: str) -> None:
    _check_model(task.prior, joints, f"{where}.prior")
    _check_workspace(task, len(joints), where)
    require(task.purpose in PURPOSES, f"{where}.purpose", f"one of the values {PURPOSES}")


def check_arm(arm: ArmLaw, where: str) -> None:
    count, model = len(arm.joints), arm.model
    _check_model(model, arm.joints, f"{where}.model")
    real = all(np.linalg.eigvalsh(pseudo_inertia(body))[0] > 0 for body in model.inertias)
    require(real, f"{where}.model.inertias", "values that real bodies can have")
    _check_workspace(arm, count, where)
    _check_schedule(arm.schedule, count, f"{where}.schedule")
    if arm.filtered is not None:
        _check_schedule(arm.filtered, count, f"{where}.filtered")
    _check_metrics(arm.metrics, count, f"{where}.figures")
    check_shaping(arm.shaping, count, f"{where}.shaping")
    paired = (arm.filtered is None) == (not arm.notches)
    require(paired, f"{where}.filtered", "gains if there are notches, and none otherwise")


def _check_workspace(holder: ArmLaw | ArmTask, count: int, where: str) -> None:
    check_shape(holder.lower, (count,), f"{where}.lower")
    check_shape(holder.upper, (count,), f"{where}.upper")
    require(np.all(holder.lower <= holder.upper), f"{where}.lower", "no value above `upper`")
    require(holder.payload_max >= 0, f"{where}.payload_max", "a value of at least 0")


def _check_chain(chain: Chain, where: str) -> None:
    size = len(chain.names)
    distinct = 0 < size <= MOST_BODIES and len(set(chain.names)) == size
    require(distinct, f"{where}.names", f"1 to {MOST_BODIES} different names")
    require(len(chain.prismatic) == size, f"{where}.prismatic", "one value for each name")
    require(len(chain.parents) == size, f"{where}.parents", "one value for each name")
    branch = [-1]  # Pinocchio needs the joints of each subtree to follow one another.
    for index, parent in enumerate(chain.parents):
        require(parent in branch, f"{where}.parents", "the joints in depth-first order")
        branch = [*branch[: branch.index(parent) + 1], index]
    known = set(chain.driven) <= set(range(size))
    require(known and 0 < len(set(chain.driven)) == len(chain.driven), where, "its driven joints")
    for name, shape in (("rotation", (9,)), ("translation", (3,)), ("axis", (3,)), ("rest", ())):
        check_shape(getattr(chain, name), (size, *shape), f"{where}.{name}")
    turns = chain.rotation.reshape(-1, 3, 3)
    square = np.abs(turns @ turns.transpose(0, 2, 1) - np.eye(3)).max() < _ROUNDING
    require(square and np.linalg.det(turns).min() > 0, f"{where}.rotation", "rotation matrices")
    unit = np.abs(np.linalg.norm(chain.axis, axis=1) - 1).max() < _ROUNDING
    require(unit, f"{where}.axis", "unit vectors")


def _check_model(model: RigidBody, joints: Sequence[Joint], where: str) -> None:
    _check_chain(model.chain, f"{where}.chain")
    same = model.names == tuple(joint.name for joint in joints)
    require(same, f"{where}.chain", "the same driven joints as `joints`")
    size, count = len(model.chain.names), len(joints)
    check_shape(model.inertias, (size, 10), f"{where}.inertias")
    check_shape(model.gravity, (3,), f"{where}.gravity")
    check_shape(model.offset, (count,), f"{where}.offset")
    _check_sizes(model.rotor, (count,), f"{where}.rotor")
    if model.carried is not None:
        check_shape(model.carried, (size, 4), f"{where}.carried")
    for name, values in vars(model.friction).items():
        _check_sizes(values, (count,), f"{where}.friction.{name}")
    speeds = np.minimum(model.friction.smoothing, model.friction.stribeck_speed)
    require(speeds.min() > 1e-9, f"{where}.friction", "positive speeds")


def _check_schedule(schedule: Schedule, count: int, where: str) -> None:
    check_shape(schedule.scale, (count,), f"{where}.scale")
    require(schedule.scale.min() > 1e-30, f"{where}.scale", "positive values")
    check_shape(schedule.constant, (count, 2 * count), f"{where}.constant")
    _check_sizes(schedule.inertial, (2,), f"{where}.inertial")
    rank = len(schedule.weights)
    check_shape(schedule.weights, (rank, 2 * count**2), f"{where}.weights")
    check_shape(schedule.projection, (count * (count + 1), rank), f"{where}.projection")


def _check_metrics(metrics: ArmMetrics, count: int, where: str) -> None:
    for name, value in vars(metrics).items():
        if isinstance(value, np.ndarray):
            _check_sizes(value, (count, 2) if name == "excited" else (count,), f"{where}.{name}")
        else:
            require(value >= 0, f"{where}.{name}", "a value of at least 0")
    require(min(metrics.rate, metrics.window) > 1e-9, where, "a positive rate and window")


def _check_sizes(values: Array, shape: tuple[int, ...], where: str) -> None:
    check_shape(values, shape, where)
    require(values.min() >= 0, where, "no negative value")
