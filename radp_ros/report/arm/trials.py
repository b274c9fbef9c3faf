"""One new path on the simulated arm, before learning and after."""

from dataclasses import replace

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.from_urdf import prior_model
from radp_ros.errors import NotLearnable
from radp_ros.planning.trajectory import Trajectory
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings, column
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import tracking
from radp_ros.sim.loop import Loop
from radp_ros.sim.rig import with_simulated_description
from radp_ros.sim.tracking import Tracked

PID, URDF, LEARNED = "PID", "PID with the URDF's dynamics", "learned"
_LEGS = 3
_EFFORT = 0.8  # The share of each effort limit that the path may need. The rest is for feedback.
_SLOWER = (1, 1.5, 2, 3, 5)  # Factors on its duration. The last leaves 4 % of the inertial torque.
_PATIENCE = 30.0  # Simulated seconds in which a saved policy reaches `run`.


def new_path(settings: Settings, law: ArmLaw, start: Array) -> Trajectory:
    """Return a path from `start` through poses all over the workspace, as fast as effort allows."""
    poses = tracking.random_poses(law.lower, law.upper, _LEGS, settings.control.seed)
    path = tracking.through(replace(settings, joints=law.joints), np.vstack([start, poses]), 0.3)
    usable = _EFFORT * column(law.joints, "max_effort")
    for slower in _SLOWER:
        slowed = path.scaled(slower)
        needed = law.model.dynamics.torque(*slowed.states(np.linspace(0.0, slowed.end, 300)))
        if (np.abs(needed) <= usable).all():
            break
    return slowed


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


def not_followed(error: NotLearnable) -> str:
    return f"The simulated arm did not follow a trial path: {error.message}"


def undisturbed(sim: SimSettings) -> SimSettings:
    """Return `sim` with no events, and nothing to hit: the path is not planned around obstacles."""
    empty = replace(sim, floor=None, boxes=(), self_contact=False)
    return replace(empty, push=(), payload=0.0, friction_drift=0.0)
