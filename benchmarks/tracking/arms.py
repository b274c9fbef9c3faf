"""Four public arms as true plants that differ from their URDFs, and their few-line settings."""

import os
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.arms.robots import robot_file
from radp_ros.arrays import Array
from radp_ros.description import clean_urdf, read_description
from radp_ros.errors import NotLearnable
from radp_ros.policy.file import load_policy, save_policy
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings
from radp_ros.settings.load import settings_from
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.arm import Arm
from radp_ros.sim.loop import Loop

VARIANTS = ("as described", "no masses", "weight carried")
_PATIENCE = 150.0  # Simulated seconds in which to reach `run`.


@dataclass(frozen=True)
class Robot:
    """`rated` is the payload in kg. `sizes` scale each joint's rotor inertia and friction."""

    file: str
    centre: tuple[float, ...]
    reach: tuple[float, ...]
    sizes: tuple[float, ...]
    rated: float
    tool: tuple[float, float, float]


ROBOTS = {
    "UR5": Robot(
        "ur_description/urdf/ur5_robot.urdf",
        centre=(0.0, -1.3, 1.3, -1.5, -1.5, 0.0),
        reach=(1.2, 0.6, 0.7, 1.0, 1.0, 1.5),
        sizes=(3.0, 3.0, 3.0, 0.6, 0.6, 0.6),
        rated=5.0,
        tool=(0.02, 0.15, 0.0),
    ),
    "Panda": Robot(
        "panda_description/urdf/panda.urdf",
        centre=(0.0, -0.1, 0.0, -1.8, 0.0, 1.8, 0.0),
        reach=(1.2, 0.7, 0.8, 0.7, 1.2, 0.8, 1.5),
        sizes=(1.0, 1.0, 1.0, 1.0, 0.35, 0.35, 0.3),
        rated=3.0,
        tool=(0.02, 0.0, 0.2),
    ),
    "Z1": Robot(
        "z1_description/urdf/z1.urdf",
        centre=(0.0, 1.3, -1.4, 0.0, 0.0, 0.0),
        reach=(1.2, 0.6, 0.6, 0.9, 0.9, 1.5),
        sizes=(0.2, 0.4, 0.2, 0.2, 0.2, 0.2),
        rated=2.0,
        tool=(0.12, 0.02, 0.0),
    ),
    "xArm7": Robot(
        "xarm_description/urdf/xarm7.urdf",
        centre=(0.0, -0.1, 0.0, 1.3, 0.0, 0.9, 0.0),
        reach=(1.2, 0.6, 0.8, 0.7, 1.2, 0.8, 1.5),
        sizes=(1.0, 1.0, 0.6, 0.6, 0.6, 0.3, 0.3),
        rated=3.5,
        tool=(0.02, 0.0, 0.08),
    ),
}
_RIG = SimSettings(
    mass_error=0.2,
    rotor_inertia=0.3,
    coulomb=1.0,
    stiction=1.4,
    stribeck=0.05,
    viscous=1.0,
    encoder_bits=17,
    velocity="difference",
    lag=0.002,
)


def arm_case(
    name: str, variant: str = VARIANTS[0], seed: int = 0, **more: Any
) -> tuple[Settings, SimSettings]:
    """Return what the user configures, with the parameters `more`, and the true plant.

    The unknown tool weighs a fifth of the rated payload.
    """
    robot = ROBOTS[name]
    path = robot_file("UR5").parents[2] / robot.file
    description = read_description(path)
    names = [joint.name for joint in description.driven()][: len(robot.centre)]
    carried = variant == "weight carried"
    sim = replace(
        _RIG,
        model=str(path),
        seed=seed,
        sizes=robot.sizes,
        tool_mass=robot.rated / 5,
        tool_centre=robot.tool,
        gravity_compensated=carried,
    )
    values = {"joints": names, "description_file": str(path), "seed": seed, **more}
    values["gravity_compensated"] = carried
    for joint, centre, reach in zip(names, robot.centre, robot.reach, strict=True):
        values[f"{joint}.workspace.lower"] = centre - reach
        values[f"{joint}.workspace.upper"] = centre + reach
    if variant != "no masses":
        return settings_from(values), sim
    for joint, kp, kd in zip(names, *_gains_that_hold(sim, names, robot), strict=True):
        values.update({f"{joint}.initial.kp": float(kp), f"{joint}.initial.kd": float(kd)})
    links = tuple(replace(link, inertial=None) for link in description.links)
    with tempfile.TemporaryDirectory() as folder:
        bare = Path(folder, "bare.urdf")
        bare.write_text(clean_urdf(replace(description, links=links), collisions=True), "utf-8")
        return settings_from({**values, "description_file": str(bare)}), sim


def _gains_that_hold(sim: SimSettings, names: list[str], robot: Robot) -> tuple[Array, Array]:
    """Return soft gains, as found by hand: 15 rad/s on each joint's inertia in mid-workspace."""
    inertia = Arm(sim, names).linearised(np.array(robot.centre))[0].diagonal()
    return 15**2 * inertia, 2 * 0.6 * 15 * inertia


def workspace(settings: Settings) -> tuple[Array, Array]:
    lower, upper = np.array([joint.workspace for joint in settings.joints]).T
    return lower, upper


def running(loop: Loop) -> Loop:
    """Start the controller and return once it rests in `run`, or raise `NotLearnable`."""
    if loop.start():
        loop.run_until(lambda: loop.controller.phase in ("run", "hold", "fault"), _PATIENCE)
    loop.run(1.0)
    if (status := loop.status).phase != "run":
        raise NotLearnable(status.phase, f"{status.cause} {status.refusal}", retry=False)
    return loop


def policy_for(settings: Settings, sim: SimSettings) -> Policy:
    """Return a policy for this arm. If `RADP_POLICIES` names a folder, it is learned only once."""
    folder = os.environ.get("RADP_POLICIES")
    file = Path(folder, f"{Path(sim.model).stem}.json") if folder else None
    if file is not None and file.exists():
        return load_policy(file)
    policy = running(Loop(settings, sim)).controller.policy
    assert policy is not None
    if file is not None:
        save_policy(policy, file)
    return policy
