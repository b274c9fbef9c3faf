"""A URDF or MJCF arm, simulated by MuJoCo. It has no hidden dynamics."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from radp_ros.arrays import Array
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import assembly, description
from radp_ros.sim.mechanics import spring_constants, stops

_AT_REST = 1e-3  # rad/s; below this stiction holds, since a constraint never quite stops a joint.


class Arm:
    """The model's own damping, friction and range apply, and the rig's are added to them."""

    def __init__(self, sim: SimSettings, names: Sequence[str]) -> None:
        self._mujoco = description.import_mujoco()
        self._model = model = assembly.assemble(sim, names)
        self._data, self._scratch = self._mujoco.MjData(model), self._mujoco.MjData(model)
        # Each joint has one axis, so its number is also its index in positions and velocities.
        self._joints = np.array([model.joint(name).id for name in names])
        parted = names if sim.backlash or sim.resonance else ()
        self._links = np.array([model.joint(assembly.link_joint(name)).id for name in parted], int)
        self._own = {
            field: getattr(model, field)[self._joints].copy()
            for field in ("dof_armature", "dof_damping", "dof_frictionloss", "jnt_range")
        }
        self._own["jnt_range"][model.jnt_limited[self._joints] == 0] = -np.inf, np.inf
        self._own["dof_armature"] -= sim.rotor_inertia
        self._sizes = np.array(sim.sizes or [1.0] * len(names))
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

    @property
    def slides(self) -> Array:
        """Whether each joint is prismatic."""
        return self._model.jnt_type[self._joints] == int(self._mujoco.mjtJoint.mjJNT_SLIDE)

    def configure(self, sim: SimSettings) -> None:
        self._sim = sim
        model, joints, own, sizes = self._model, self._joints, self._own, self._sizes
        model.opt.gravity[:] = self._gravity * sim.gravity / SimSettings.gravity
        model.dof_armature[joints] = own["dof_armature"] + sim.rotor_inertia * sizes
        self.scale_friction(1.0)
        lower, upper = stops(sim, len(joints))
        model.jnt_range[joints, 0] = np.maximum(own["jnt_range"][:, 0], lower)
        model.jnt_range[joints, 1] = np.minimum(own["jnt_range"][:, 1], upper)
        model.jnt_limited[joints] = np.isfinite(self.ranges).any(axis=1)
        self._mujoco.mj_setConst(model, self._scratch)

    def scale_friction(self, factor: float) -> None:
        sim, own, sizes, self._friction_factor = self._sim, self._own, self._sizes, factor
        self._coulomb = factor * (own["dof_frictionloss"] + sim.coulomb * sizes)
        self._stiction = factor * max(sim.stiction - sim.coulomb, 0.0) * sizes
        self._model.dof_damping[self._joints] = factor * (own["dof_damping"] + sim.viscous * sizes)
        self._model.dof_frictionloss[self._joints] = self._coulomb

    def carry(self, mass: float) -> None:
        assembly.weigh(self._model, assembly.PAYLOAD, mass)
        self._mujoco.mj_setConst(self._model, self._scratch)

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
        if self._sim.resonance:
            self._wind_up(position)

    def advance(self, command: Sequence[float], duration: float) -> None:
        sim, model, data, joints = self._sim, self._model, self._data, self._joints
        steps = math.ceil(duration / assembly.STEP - 1e-6)
        model.opt.timestep = step = duration / steps
        demand = sim.actuator_gain * np.array(command)
        left = math.exp(-step / sim.actuator_time) if sim.actuator_time else 0.0
        left_on_average = (1 - left) * sim.actuator_time / step
        if len(self._links):
            data.qfrc_applied[self._links] = self.external
        position, velocity, applied = data.qpos, data.qvel, data.qfrc_applied
        steady, sticky = demand + self.external, sim.stiction > sim.coulomb or sim.load_friction
        for _ in range(steps):
            if left:
                gap = self._torque - demand
                torque, self._torque = steady + left_on_average * gap, demand + left * gap
            else:
                torque, self._torque = steady, demand
            if sim.cogging:
                ripple = np.sin(sim.cogging_cycles * position[joints])
                torque = torque + sim.cogging * self._sizes * ripple
            applied[joints] = torque
            if sticky:
                model.dof_frictionloss[joints] = self._dry(velocity[joints], self._torque)
            self._mujoco.mj_step(model, data)

    def links(self) -> tuple[Sequence[float], Sequence[float]]:
        position, velocity = self._data.qpos[self._joints], self._data.qvel[self._joints]
        if len(self._links):
            position += self._data.qpos[self._links]
            velocity += self._data.qvel[self._links]
        return position.tolist(), velocity.tolist()

    def motors(self) -> tuple[Sequence[float], Sequence[float], Sequence[float]]:
        data, joints = self._data, self._joints
        return data.qpos[joints].tolist(), data.qvel[joints].tolist(), self._torque.tolist()

    def contact(self) -> float:
        if not self._data.ncon:
            return 0.0
        wrench, total = np.zeros(6), 0.0
        for index in range(self._data.ncon):
            self._mujoco.mj_contactForce(self._model, self._data, index, wrench)
            total += wrench[0]
        return float(total)

    def holding_torque(self, position: Sequence[float]) -> Sequence[float]:
        return (self._load(position) / self._sim.actuator_gain).tolist()

    def friction(self, velocity: Array, torque: Array) -> Array:
        """Return the dry and viscous friction at `velocity`; at rest, none."""
        damping = self._model.dof_damping[self._joints]
        return np.sign(velocity) * self._dry(velocity, torque) + damping * velocity

    def inverse_dynamics(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        """Return the command for a motion of the arm taken as rigid, without friction."""
        model, data, joints = self._model, self._scratch, self._joints
        self._at(position, velocity)
        data.qacc[:], torque = 0.0, np.zeros(model.nv)
        data.qacc[joints] = acceleration
        self._mujoco.mj_rne(model, data, 1, torque)
        torque += model.dof_armature * data.qacc - data.qfrc_spring - data.qfrc_gravcomp
        return torque[joints] / self._sim.actuator_gain

    def linearised(self, position: Sequence[float] | Array) -> tuple[Array, Array, Array]:
        """Return M, D and K of M·x'' + D·x' + K·x = u, around rest at `position`."""
        nudges = 1e-5 * np.eye(len(self._joints))
        slopes = [(self._load(position + d) - self._load(position - d)) / 2e-5 for d in nudges]
        damping = np.diag(self._model.dof_damping[self._joints])
        return self._inertia(position), damping, np.array(slopes).T

    def tool_jacobian(self, position: Sequence[float] | Array) -> Array:
        """Return J (3, joints): a force f on the tool, in the root frame, is the torque Jᵀf."""
        jacobian, tool = np.zeros((3, self._model.nv)), self._model.body(assembly.TOOL).id
        self._mujoco.mj_jacBody(self._model, self._at(position), jacobian, None, tool)
        return jacobian[:, self._joints]

    def skeleton(self, position: Sequence[float] | Array) -> Array:
        """Return line segments (S, 2, 3), in metres with z up, that draw the arm at `position`."""
        model, data = self._model, self._at(position)
        added = {model.body(name).id for name in (assembly.TOOL, assembly.PAYLOAD)}
        bodies = [body for body in range(1, model.nbody) if body not in added]
        parents = model.body_parentid
        segments = [(data.xpos[parents[body]], data.xpos[body]) for body in bodies]
        # A last link has no child to show its length, so it is drawn through its centre of mass.
        for body in set(bodies) - set(parents[bodies]):
            if model.body_mass[body]:
                segments.append((data.xpos[body], 2 * data.xipos[body] - data.xpos[body]))
        return np.array(segments)

    def _dry(self, velocity: Array, torque: Array) -> Array:
        sim = self._sim
        if sim.stribeck:
            peak = np.exp(-np.square(velocity / sim.stribeck))
        else:
            peak = np.abs(velocity) < _AT_REST
        dry: Array = self._coulomb + self._stiction * peak
        if sim.load_friction:
            dry += self._friction_factor * sim.load_friction * np.abs(torque)
        return dry

    def _wind_up(self, position: Sequence[float]) -> None:
        """Size each spring for its link at `position`, and twist it to carry that link."""
        model, motor = self._model, self._model.dof_armature[self._joints]
        link = self._inertia(position).diagonal() - motor
        stiffness, damping = spring_constants(self._sim, motor, link)
        model.jnt_stiffness[self._links], model.dof_damping[self._links] = stiffness, damping
        twist = self._load(position) / stiffness
        self._data.qpos[self._joints] += twist
        self._data.qpos[self._links] = -twist

    def _inertia(self, position: Sequence[float] | Array) -> Array:
        data, units = self._at(position), np.eye(self._model.nv)[self._joints]
        self._mujoco.mj_fwdPosition(self._model, data)
        inertia = np.zeros_like(units)
        for row, unit in zip(inertia, units, strict=True):
            self._mujoco.mj_mulM(self._model, data, row, unit)
        return inertia[:, self._joints]

    def _at(self, position: Sequence[float] | Array, velocity: Array | float = 0.0) -> Any:
        model, data, mujoco = self._model, self._scratch, self._mujoco
        data.qpos[:], data.qvel[:] = 0.0, 0.0
        data.qpos[self._joints], data.qvel[self._joints] = position, velocity
        for stage in (mujoco.mj_kinematics, mujoco.mj_comPos, mujoco.mj_comVel, mujoco.mj_passive):
            stage(model, data)
        return data

    def _load(self, position: Sequence[float] | Array) -> Array:
        rest = np.zeros(len(self._joints))
        return self.inverse_dynamics(np.asarray(position), rest, rest) * self._sim.actuator_gain
