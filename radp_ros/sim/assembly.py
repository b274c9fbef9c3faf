"""The true arm as a MuJoCo model: the file's, with what its owner does not know of."""

import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from radp_ros.errors import InputError
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import description
from radp_ros.text import quoted

TOOL, PAYLOAD = "(tool)", "(payload)"
STEP = 0.001  # s; half of MuJoCo's default, for the stiff constraints below.
_STIFF = ((2 * STEP, 1.0), (0.9999, 0.9999, 0.001, 0.5, 2.0))
"""MuJoCo's constraints are soft by default, and a joint would creep through its friction."""
_GYRATION = 0.04  # m; the radius of gyration of a tool or payload, as of a 10 cm cube.


def link_joint(name: str) -> str:
    """Return the name of the joint between a motor and its link."""
    return f"{name} (link)"


def assemble(sim: SimSettings, names: Sequence[str]) -> Any:
    """Return the `MjModel`, or raise `InputError`."""
    mujoco = description.import_mujoco()
    spec = description.read_spec(sim.model, names, shapes=sim.collides)
    for body in spec.bodies[1:]:
        body.gravcomp = 1.0 if sim.gravity_compensated else body.gravcomp
    _add_tool(spec.joints[-1].parent, sim)
    for joint in list(spec.joints):
        joint.armature += sim.rotor_inertia
        if sim.backlash or sim.resonance:
            _part_from_motor(spec, joint, sim)
    if sim.collides:
        _add_obstacles(spec, sim)
    model = description.compile_model(spec, sim.model)
    _misstate_masses(model, sim)
    weigh(model, TOOL, sim.tool_mass)
    weigh(model, PAYLOAD, 0.0)
    tilt = Rotation.from_euler("xy", sim.tilt or (0.0, 0.0))
    model.opt.gravity[:] = tilt.inv().apply(model.opt.gravity)
    model.opt.integrator = mujoco.mjtIntegrator.mjINT_RK4
    if not sim.collides:
        model.opt.disableflags |= int(mujoco.mjtDisableBit.mjDSBL_CONTACT)
    elif not sim.self_contact:
        moving = model.body_weldid[model.geom_bodyid] > 0
        model.geom_contype[moving], model.geom_conaffinity[moving] = 0, 2
    model.dof_solref[:], model.dof_solimp[:] = _STIFF
    model.jnt_solref[:], model.jnt_solimp[:] = _STIFF
    return model


def weigh(model: Any, body: str, mass: float) -> None:
    """Set the mass of `TOOL` or `PAYLOAD`."""
    model.body(body).mass[:], model.body(body).inertia[:] = mass, mass * _GYRATION**2


def _add_tool(link: Any, sim: SimSettings) -> None:
    for name in (TOOL, PAYLOAD):
        inertial = {"mass": 1.0, "inertia": [1.0] * 3, "ipos": [0.0] * 3, "explicitinertial": True}
        link.add_body(name=name, pos=sim.tool_centre, gravcomp=0.0, **inertial)


def _misstate_masses(model: Any, sim: SimSettings) -> None:
    draw = random.Random(f"masses {sim.seed}")
    factors = np.array([1 + draw.choice((-1, 1)) * sim.mass_error for _ in range(model.nbody)])
    model.body_mass[:] *= factors
    model.body_inertia[:] *= factors[:, None]


def _part_from_motor(spec: Any, joint: Any, sim: SimSettings) -> None:
    """Put a second, loose joint on the same axis. The rotor stays with the first."""
    if sim.backlash and sim.resonance:
        raise InputError("An arm can have `sim.backlash` or `sim.spring.resonance`, but not both.")
    if not joint.armature:
        raise InputError(
            f"Backlash or a spring needs a motor with inertia, and {quoted(joint.name)} has none. "
            "Set `sim.rotor_inertia`."
        )
    turns = joint.type == description.import_mujoco().mjtJoint.mjJNT_HINGE
    half = math.degrees(sim.backlash / 2) if turns and spec.compiler.degree else sim.backlash / 2
    joint.parent.add_joint(
        name=link_joint(joint.name),
        type=joint.type,
        pos=joint.pos,
        axis=joint.axis,
        limited=bool(sim.backlash),
        range=[-half, half],
        armature=0.0,
        damping=0.0,
        frictionloss=0.0,
        stiffness=0.0,
        ref=0.0,
    )


def _add_obstacles(spec: Any, sim: SimSettings) -> None:
    kinds, world = description.import_mujoco().mjtGeom, spec.worldbody
    if sim.floor is not None:
        world.add_geom(type=kinds.mjGEOM_PLANE, size=[0, 0, 1], pos=[0, 0, sim.floor], contype=3)
    for box in np.reshape(sim.boxes, (-1, 6)):
        world.add_geom(type=kinds.mjGEOM_BOX, pos=box[:3], size=box[3:] / 2, contype=3)
    # MuJoCo lets a link pass through its parent, unless that is fixed to the world.
    first = spec.joints[0].parent
    for body in spec.bodies[1:]:
        if body.name != first.name and body.geoms and not _moves(body):
            spec.add_exclude(bodyname1=body.name, bodyname2=first.name)


def _moves(body: Any) -> bool:
    return body.name != "world" and bool(body.joints or _moves(body.parent))
