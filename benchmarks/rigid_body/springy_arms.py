"""Arms with a spring in every joint learn their workspace, and are judged on those springs."""

from dataclasses import replace

import numpy as np

from benchmarks import page, workers
from benchmarks.rigid_body.true_loop import Springs, rigid_optimum
from benchmarks.tracking.arms import arm_case, running
from radp_ros.errors import NotLearnable
from radp_ros.sim.arm import Arm
from radp_ros.sim.loop import Loop
from radp_ros.sim.mechanics import spring_constants
from radp_ros.sim.tracking import random_poses

CASES = (
    ("UR5", 15.0, "link"),
    ("UR5", 30.0, "link"),
    ("Panda", 20.0, "link"),
    ("Panda", 40.0, "link"),
    ("xArm7", 25.0, "link"),
    ("xArm7", 50.0, "link"),
    ("Z1", 25.0, "link"),
    ("Z1", 50.0, "link"),
    ("UR5", 25.0, "motor"),
    ("Panda", 15.0, "motor"),
    ("xArm7", 15.0, "motor"),
    ("Z1", 15.0, "motor"),
    ("Z1", 30.0, "motor"),
)


def row(name: str, resonance: float, side: str) -> list[str]:
    settings, sim = arm_case(name)
    sim, case = replace(sim, resonance=resonance, encoder_side=side), [name, f"{resonance:g}", side]
    loop, arm = Loop(settings, sim), Arm(sim, settings.names)
    rotor = sim.rotor_inertia * np.array(sim.sizes)
    link = arm.linearised(loop.rig.position)[0].diagonal() - rotor
    springs = Springs(rotor, *spring_constants(sim, rotor, link), 1 / sim.rate, side == "link")
    try:
        policy = running(loop).controller.policy
    except NotLearnable as refusal:
        return [*case, f"**no policy**: {refusal.message.split('. ')[0]}"]
    assert policy is not None and policy.arm is not None
    law, growths = policy.arm, []
    for pose in random_poses(law.lower, law.upper, 40, 3):
        true = arm.linearised(pose)
        optimum = rigid_optimum(true, law)
        laws = (optimum, False), (law.gain(pose, filtered=True), True), (law.gain(pose), False)
        growths.append([springs.growth(true, law, *each) for each in laws])
    worst = (f"**+{it:.1f}**" if it > 0 else f"{it:.1f}" for it in np.max(growths, axis=0))
    return [*case, *worst, f"{law.shaping.price:.2f}", str(sum(map(bool, law.notches)))]


def section() -> str:
    header = ["Arm", "Resonance (Hz)", "Encoder", "Rigid optimum", "Running law", "With no filter"]
    return page.table([*header, "Price", "Notches"], workers.each(row, CASES))
