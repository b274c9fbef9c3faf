"""A URDF or MJCF arm, simulated by MuJoCo. There are no contacts and no hidden dynamics."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import description
from radp_ros.sim.mechanics import stops
from radp_ros.text import quoted

_LONGEST_STEP = 0.001  # s; half of MuJoCo's default, for the stiff constraints below.
_AT_REST = 1e-3  # rad/s; below this stiction holds, since a constraint never quite stops a joint.
_STIFF = ((2 * _LONGEST_STEP, 1.0), (0.9999, 0.9999, 0.001, 0.5, 2.0))
"""MuJoCo's constraints are soft by default, and a joint would creep through its friction."""


class Arm:
    """The model's own damping, friction and range apply, and the rig's are added to them."""

    def __init__(self, sim: SimSettings, names: Sequence[str]) -> None:
        self._mujoco = description.import_mujoco()
        self._model = model = _build(sim, names)
        self._data = self._mujoco.MjData(model)
        self._joints = np.array([model.joint(name).id for name in names])
        # Only hinges are left, so a joint's number is also its index in positions and velocities.
        self._plays = np.array([model.joint(_play(name)).id for name in names if sim.backlash], int)
        self._own = {
            field: getattr(model, field)[self._joints].copy()
            for field in ("dof_armature", "dof_damping", "dof_frictionloss", "jnt_range")
        }
        self._own["jnt_range"][model.jnt_limited[self._joints] == 0] = -np.inf, np.inf
        self._own["dof_armature"] -= sim.rotor_inertia
        self._gravity = model.opt.gravity.copy()
        self._torque = np.zeros(len(names))
        self.external: Sequence[float] = (0.0,) * len(names)
        self.configure(sim)

    @property
    def ranges(self) -> Array:
        """Each joint's lower and upper hard stop."""
        return self._model.jnt_range[self._joints]

    @property
    def effort_limits(self) -> Array:
        """The largest torque that the file gives each joint; 0 where it gives none."""
        return np.abs(self._model.jnt_actfrcrange[self._joints]).min(axis=1)

    def configure(self, sim: SimSettings) -> None:
        self._sim = sim
        model, joints, own = self._model, self._joints, self._own
        model.opt.gravity[:] = self._gravity * sim.gravity / SimSettings.gravity
        model.dof_armature[joints] = own["dof_armature"] + sim.rotor_inertia
        model.dof_damping[joints] = own["dof_damping"] + sim.viscous
        model.dof_frictionloss[joints] = own["dof_frictionloss"] + sim.coulomb
        lower, upper = stops(sim, len(joints))
        model.jnt_range[joints, 0] = np.maximum(own["jnt_range"][:, 0], lower)
        model.jnt_range[joints, 1] = np.minimum(own["jnt_range"][:, 1], upper)
        model.jnt_limited[joints] = np.isfinite(self.ranges).any(axis=1)
        self._mujoco.mj_setConst(model, self._mujoco.MjData(model))

    def place(
        self,
        position: Sequence[float],
        velocity: Sequence[float],
        command: Sequence[float],
        hidden: float,
    ) -> None:
        self._mujoco.mj_resetData(self._model, self._data)
        self._data.qpos[self._joints], self._data.qvel[self._joints] = position, velocity
        self._torque = self._sim.actuator_gain * np.array(command)

    def advance(self, command: Sequence[float], duration: float) -> None:
        sim, model, data, joints = self._sim, self._model, self._data, self._joints
        steps = math.ceil(duration / _LONGEST_STEP - 1e-6)
        model.opt.timestep = step = duration / steps
        demand = sim.actuator_gain * np.array(command)
        left = math.exp(-step / sim.actuator_time) if sim.actuator_time else 0.0
        left_on_average = (1 - left) * sim.actuator_time / step
        if sim.backlash:
            data.qfrc_applied[self._plays] = self.external
        for _ in range(steps):
            gap = self._torque - demand
            data.qfrc_applied[joints] = demand + left_on_average * gap + self.external
            self._torque = demand + left * gap
            if sim.stiction > sim.coulomb:
                dry = np.where(np.abs(data.qvel[joints]) < _AT_REST, sim.stiction, sim.coulomb)
                model.dof_frictionloss[joints] = self._own["dof_frictionloss"] + dry
            self._mujoco.mj_step(model, data)

    def links(self) -> tuple[Sequence[float], Sequence[float]]:
        position, velocity = self._data.qpos[self._joints], self._data.qvel[self._joints]
        if self._sim.backlash:
            position += self._data.qpos[self._plays]
            velocity += self._data.qvel[self._plays]
        return position.tolist(), velocity.tolist()

    def motors(self) -> tuple[Sequence[float], Sequence[float], Sequence[float]]:
        data, joints = self._data, self._joints
        return data.qpos[joints].tolist(), data.qvel[joints].tolist(), self._torque.tolist()

    def contact(self) -> float:
        return 0.0

    def holding_torque(self, position: Sequence[float]) -> Sequence[float]:
        return (self._load(position) / self._sim.actuator_gain).tolist()

    def linearised(self, position: Sequence[float] | Array) -> tuple[Array, Array, Array]:
        """Return M, D and K of M·x'' + D·x' + K·x = u, around rest at `position`."""
        data, units = self._at(position), np.eye(self._model.nv)[self._joints]
        inertia = np.zeros_like(units)
        for row, unit in zip(inertia, units, strict=True):
            self._mujoco.mj_mulM(self._model, data, row, unit)
        nudges = 1e-5 * np.eye(len(self._joints))
        slopes = [(self._load(position + d) - self._load(position - d)) / 2e-5 for d in nudges]
        damping = np.diag(self._model.dof_damping[self._joints])
        return inertia[:, self._joints], damping, np.array(slopes).T

    def skeleton(self, position: Sequence[float] | Array) -> Array:
        """Return line segments (S, 2, 3), in metres with z up, that draw the arm at `position`."""
        model, data = self._model, self._at(position)
        parents = model.body_parentid
        segments = [(data.xpos[parents[body]], data.xpos[body]) for body in range(1, model.nbody)]
        # A last link has no child to show its length, so it is drawn through its centre of mass.
        for body in set(range(1, model.nbody)) - set(parents):
            if model.body_mass[body]:
                segments.append((data.xpos[body], 2 * data.xipos[body] - data.xpos[body]))
        return np.array(segments)

    def _at(self, position: Sequence[float] | Array) -> Any:
        data = self._mujoco.MjData(self._model)
        data.qpos[self._joints] = position
        self._mujoco.mj_forward(self._model, data)
        return data

    def _load(self, position: Sequence[float] | Array) -> Array:
        data = self._at(position)
        return (data.qfrc_bias - data.qfrc_passive)[self._joints]


def _play(name: str) -> str:
    return f"{name} (play)"


def _build(sim: SimSettings, names: Sequence[str]) -> Any:
    mujoco, spec = description.import_mujoco(), description.read_description(sim.model)
    description.lock_all_but(spec, names, sim.model)
    for joint in list(spec.joints):
        joint.armature += sim.rotor_inertia
        if sim.backlash:
            _add_play(spec, joint, sim.backlash)
    model = description.compile_model(spec, sim.model)
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
    model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
    model.dof_solref[:], model.dof_solimp[:] = _STIFF
    model.jnt_solref[:], model.jnt_solimp[:] = _STIFF
    return model


def _add_play(spec: Any, joint: Any, backlash: float) -> None:
    """Put a second, loose hinge on the joint's axis. The rotor stays with the first."""
    if not joint.armature:
        raise InputError(
            f"`sim.backlash` needs a motor with inertia, and {quoted(joint.name)} has none. "
            "Set `sim.rotor_inertia`."
        )
    half = math.degrees(backlash / 2) if spec.compiler.degree else backlash / 2
    joint.parent.add_joint(
        name=_play(joint.name),
        type=joint.type,
        pos=joint.pos,
        axis=joint.axis,
        limited=True,
        range=[-half, half],
        armature=0.0,
        damping=0.0,
        frictionloss=0.0,
        stiffness=0.0,
        ref=0.0,
    )
