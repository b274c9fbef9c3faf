"""The preset arm's first three joints, at 250 Hz, on a plant that differs from its URDF."""

from functools import cache

import numpy as np
import pytest
from controller.rigs import reaches, started

from radp_ros.resources import shared_file
from radp_ros.settings.load import settings_from
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.tracking import as_request, random_poses, through, under_controller

for module in ("pinocchio", "coal", "mujoco"):
    pytest.importorskip(module)

URDF = str(shared_file("config/six_axis.urdf"))
WORKSPACE = {"waist": (-1.2, 1.2), "shoulder": (-0.5, 0.7), "elbow": (0.4, 1.7)}
LOWER, UPPER = np.array(list(WORKSPACE.values())).T
PLANT = {
    "model": URDF,
    "rate": 250.0,
    "mass_error": 0.2,
    "tool_mass": 0.8,
    "tool_centre": (0.02, 0.0, 0.3),
    "rotor_inertia": 0.3,
    "coulomb": 1.0,
    "stiction": 1.3,
    "stribeck": 0.05,
    "viscous": 1.5,
    "encoder_bits": 17,
    "velocity": "difference",
    "lag": 0.002,
}


def configured(values=(), **plant):
    """Return the settings, with these parameters changed, and the plant."""
    usual = {"joints": list(WORKSPACE), "description_file": URDF, "payload.max": 2.0}
    for name, (lower, upper) in WORKSPACE.items():
        usual |= {f"{name}.workspace.lower": lower, f"{name}.workspace.upper": upper}
    return settings_from({**usual, **dict(values)}), SimSettings(**{**PLANT, **plant})


def with_wrist(**plant):
    """The same with all six joints, at 500 Hz. The URDF's wrist is far lighter than its rotors."""
    wrist = ["forearm_roll", "wrist_pitch", "wrist_roll"]
    values = {"joints": [*WORKSPACE, *wrist]}
    for name in wrist:
        values |= {f"{name}.workspace.lower": -1.0, f"{name}.workspace.upper": 1.0}
    return configured(values, rate=500.0, **plant)


@cache
def explored():
    """Return the one loop that has explored and learned. Only read from it."""
    return reaches(started(*configured()), "run", "hold")


def running(values=(), **plant):
    """Return a loop of its own, restarted with the saved policy."""
    return reaches(started(*configured(values, **plant), explored().controller.policy), "run")


def path_to(loop, *poses, **how):
    return through(loop.controller.settings, np.array([loop.status.target, *poses]), **how)


def send(loop, *poses, **how):
    return loop.controller.follow(
        as_request(loop.controller.settings, path_to(loop, *poses, **how))
    )


def tour(loop, seed=0, count=2):
    """Return the RMS error on a path through random poses."""
    path = path_to(loop, *random_poses(LOWER, UPPER, count, seed))
    return under_controller(loop, loop.controller.settings, path).rms


def travel(loop, since=0.0):
    """Return how far each joint has been from where it was then."""
    trace = loop.trace()
    position = trace.position[trace.time >= since]
    return np.abs(position - position[0]).max(axis=0)


def wired(loop, factors):
    """Let each motor give this multiple of its command."""
    deliver = loop.rig.send
    loop.rig.send = lambda torque: deliver(np.multiply(torque, factors))
    return loop
