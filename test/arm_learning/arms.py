"""Small arms, their motion on a rig that differs from the URDF, and what is learned from it."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pytest

pytest.importorskip("pinocchio")

from benchmarks.rigid_body.rig import Rig, waves
from radp_ros.description import parse_description
from radp_ros.dynamics.rigid_body.from_urdf import prior_model
from radp_ros.learning.arm.learn import learn_arm
from radp_ros.policy.arm.task import ArmTask
from radp_ros.settings.arm_defaults import with_description
from radp_ros.settings.load import settings_from

NAMES = ("waist", "shoulder", "elbow")
LOWER, UPPER = np.array([-1.0, -0.7, 0.3]), np.array([1.0, 0.7, 1.7])
_PARTS = (
    ("0 0 0.2", "0 0 1", 3.0, "0 0.02 0.1", 60),
    ("0 0.1 0.2", "0 1 0", 4.0, "0.2 0 0.02", 90),
    ("0.4 -0.05 0", "0 1 0", 2.0, "0.18 0.02 0", 50),
)


def urdf(kinds=("revolute",) * 3, masses=True):
    lines = ['<robot name="three">', '  <link name="0"/>']
    for k, (name, kind, part) in enumerate(zip(NAMES, kinds, _PARTS, strict=True)):
        origin, axis, mass, centre, effort = part
        inertial = (
            f'<inertial><origin xyz="{centre}"/><mass value="{mass}"/>'
            '<inertia ixx="0.02" ixy="0" ixz="0" iyy="0.03" iyz="0" izz="0.03"/></inertial>'
        )
        span = "" if kind == "continuous" else 'lower="-2.5" upper="2.5" '
        effort *= 5 if kind == "prismatic" else 1
        lines += [
            f'  <link name="{k + 1}">{inertial * masses}</link>',
            f'  <joint name="{name}" type="{kind}">',
            f'    <parent link="{k}"/><child link="{k + 1}"/>',
            f'    <origin xyz="{origin}"/><axis xyz="{axis}"/>',
            f'    <limit {span}effort="{effort}" velocity="3"/>',
            "  </joint>",
        ]
    return "\n".join([*lines, "</robot>", ""])


@dataclass(frozen=True)
class Case:
    """`told` is the URDF that the learner is given. The workspace is `lower` to `upper`."""

    rig: Rig
    told: str
    lower: np.ndarray
    upper: np.ndarray

    def settings(self, **values):
        names = list(self.rig.names)
        for name, low, high in zip(names, self.lower, self.upper, strict=True):
            values |= {f"{name}.workspace.lower": low, f"{name}.workspace.upper": high}
        settings = settings_from({"joints": names, "description_topic": "description", **values})
        return with_description(settings, parse_description(self.told, "the test's URDF"))

    def motion(self, seconds=10.0, seed=0, shake=0.02):
        return self.rig.follow(waves(self.lower, self.upper, seed), seconds, shake)

    def learn(self, samples, purpose="explored", running=None, values=(), payload=0.0, **told):
        settings = self.settings(**dict(values))
        prior = prior_model(settings.description, settings.names, **told)
        task = ArmTask(prior, self.lower, self.upper, purpose, payload)
        return learn_arm([samples], settings.joints, task, "run", running)

    def poses(self, count=10):
        return np.random.default_rng(7).uniform(self.lower, self.upper, (count, len(self.lower)))

    def torque_error(self, law, rig=None):
        """Return the RMS error of the law's torque on a new path, over the RMS torque."""
        path, rig = waves(self.lower, self.upper, seed=99), rig or self.rig
        motion = [path(time) for time in np.arange(0.1, 12, 0.1)]
        true = np.array([rig.torque(*state) for state in motion])
        learned = np.array([law.model.dynamics.torque(*state) for state in motion])
        return np.linalg.norm(learned - true) / np.linalg.norm(true)


def case(kinds=("revolute",) * 3, masses=True, names=NAMES, **rig):
    chosen = [NAMES.index(name) for name in names]
    scale = np.where(np.array(kinds) == "prismatic", 0.25, 1.0)
    rig = Rig(urdf(kinds), names, **{"period": 0.004, **rig})
    return Case(rig, urdf(kinds, masses), (scale * LOWER)[chosen], (scale * UPPER)[chosen])


@cache
def plain():
    """Return the usual case, its samples, and the result."""
    usual = case()
    samples = usual.motion()
    return usual, samples, usual.learn(samples)


def plain_law():
    return plain()[2].policy.arm
