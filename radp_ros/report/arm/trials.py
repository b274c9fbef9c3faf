"""One new path on the simulated arm, before learning and after."""

from dataclasses import replace

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.from_urdf import prior_model
from radp_ros.errors import NotLearnable
from radp_ros.planning.trajectory import Trajectory
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import tracking
from radp_ros.sim.loop import Loop
from radp_ros.sim.rig import with_simulated_description
from radp_ros.sim.tracking import Tracked

PID, URDF, LEARNED = "PID", "PID with the URDF's dynamics", "learned"
_LEGS = 3
_PATIENCE = 30.0  # Simulated seconds in which a saved policy reaches `run`.


def new_path(settings: Settings, law: ArmLaw, start: Array) -> Trajectory:
    """Return a path from `start` through poses all over the workspace."""
    poses = tracking.random_poses(law.lower, law.upper, _LEGS, settings.control.seed)
    return tracking.through(replace(settings, joints=law.joints), np.vstack([start, poses]), 0.3)


def after(settings: Settings, sim: SimSettings, policy: Policy) -> Tracked:
    """Start a controller with the policy and send it a new path, or raise `NotLearnable`."""
    assert policy.arm is not None
    settings = with_simulated_description(settings, sim)
    loop = Loop(settings, undisturbed(sim), policy)
    loop.learner = None
    loop.start()
    if not loop.run_until(lambda: loop.controller.phase == "run", _PATIENCE):
        raise NotLearnable(loop.status.phase, loop.status.cause, retry=False)
    loop.run(1.0)
    path = new_path(settings, policy.arm, np.array(loop.status.target))
    return tracking.under_controller(loop, settings, path)


def before(
    settings: Settings, sim: SimSettings, law: ArmLaw, path: Trajectory
) -> dict[str, Tracked]:
    """Return the motions under a PID as stiff as the law, alone and with the URDF's dynamics."""
    settings, pids = with_simulated_description(settings, sim), {PID: tracking.as_stiff_as(law)}
    urdf, arm = settings.description, settings.arm
    if urdf is not None and urdf.has_masses(settings.names):
        prior = prior_model(urdf, settings.names, arm.gravity, bool(arm.gravity_compensated))
        pids[URDF] = replace(pids[PID], feed_forward=prior.dynamics.torque)
    quiet = undisturbed(sim)
    return {name: tracking.under_pid(quiet, settings, pid, path) for name, pid in pids.items()}


def undisturbed(sim: SimSettings) -> SimSettings:
    """Return `sim` with no events, and nothing to hit: the path is not planned around obstacles."""
    empty = replace(sim, floor=None, boxes=(), self_contact=False)
    return replace(empty, push=(), payload=0.0, friction_drift=0.0)
