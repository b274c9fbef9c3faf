"""Short ways to a controller in a given phase, on a simulated joint."""

import copy
import dataclasses
from functools import cache

import numpy as np

from benchmarks.joints.presets import preset
from benchmarks.limits import limits_passed
from radp_ros.settings import Settings
from radp_ros.sim.loop import Loop

RIG = {"encoder_bits": 14, "lag": 0.004, "coulomb": 0.05, "stiction": 0.06}


def configured(name="reach", joint=None, **sim_fields):
    """Return a preset at 250 Hz that waits for `start`, with its joint and rig changed."""
    settings, sim = preset(name)
    joints = tuple(dataclasses.replace(one, **(joint or {})) for one in settings.joints)
    control = dataclasses.replace(settings.control, autostart=False)
    settings = dataclasses.replace(settings, joints=joints, control=control)
    return settings, dataclasses.replace(sim, **{"rate": 250.0, **sim_fields})


def plain(joint=None, **sim_fields):
    """Return `reach` with no hidden dynamics and no torque sensor."""
    joint = {"disturbance": "none", **(joint or {})}
    return configured("reach", joint, **{"integrator_time": 0.0, **sim_fields})


def reaches(loop, *phases, within=40.0):
    """Run until one of the phases, and fail with the controller's own words if it does not come."""
    controller = loop.controller
    assert loop.run_until(lambda: controller.phase in (*phases, "fault"), within), loop.status
    assert controller.phase in phases, loop.status
    return loop


def started(settings, sim, saved=None):
    loop = Loop(settings, sim, saved)
    assert loop.start(), loop.status
    return loop


@cache
def _snapshots():
    loop, snapshots = started(*plain(**RIG)), {}
    learner = loop.learner
    loop.run(0.6)
    snapshots["approach"] = copy.deepcopy(loop)
    reaches(loop, "explore").run(2.5)
    snapshots["explore"] = copy.deepcopy(loop)
    learner.answer = lambda request: None
    snapshots["solve"] = copy.deepcopy(reaches(loop, "solve"))
    del learner.answer, snapshots["solve"].learner.answer
    snapshots["settle"] = copy.deepcopy(reaches(loop, "settle"))
    reaches(loop, "run").run(2.0)
    snapshots["run"] = loop
    return snapshots


def in_phase(phase):
    """Return a loop of its own on the plain joint and the imperfect rig, in this phase."""
    return copy.deepcopy(_snapshots()[phase])


def kept_limits(loop, joints=None):
    return not limits_passed(loop.trace(), Settings(joints or plain()[0].joints))


def jumps(loop, since=0.0):
    """Return the largest change of torque from one state to the next."""
    trace = loop.trace()
    return np.abs(np.diff(trace.torque[trace.time >= since], axis=0)).max()


def error(loop):
    return np.abs(loop.rig.position - loop.status.target).max()
