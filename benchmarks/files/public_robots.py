"""Which URDFs of example-robot-data are read, modelled and simulated, beside what urdfdom loads."""

from collections import defaultdict
from pathlib import Path

import pinocchio

from benchmarks import page
from benchmarks.arms.robots import robot_file
from radp_ros import InputError
from radp_ros.description import read_description
from radp_ros.dynamics.rigid_body.from_urdf import prior_model
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.assembly import assemble


def section() -> str:
    files = defaultdict(list)
    for path in sorted(robot_file("UR5").parents[2].rglob("*.urdf")):
        files[_urdfdom(path), _ours(path)].append(f"`{path.name}`")
    rows = [
        [*outcome, len(names), ", ".join(names) if outcome != ("Loads", "Read") else ""]
        for outcome, names in sorted(files.items(), key=lambda item: -len(item[1]))
    ]
    return page.table(["urdfdom", "radp_ros", "Files", "Which"], rows)


def _urdfdom(path: Path) -> str:
    try:
        pinocchio.buildModelFromUrdf(str(path))
    except ValueError:
        return "Refuses"
    return "Loads"


def _ours(path: Path) -> str:
    try:
        robot = read_description(path)
        names = [joint.name for joint in robot.driven()]
        prior_model(robot, names)
        assemble(SimSettings(model=str(path), rotor_inertia=0.1), names)
    except InputError as error:
        return "Refused: " + str(error).replace(f"{path}: ", "").replace(str(path), "it")
    return "Read"
