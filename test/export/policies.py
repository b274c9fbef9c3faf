"""One policy of each kind, compiled once, with the plant that it was learned on."""

import functools
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.export.compiled import Compiled
from radp_ros import load_policy
from radp_ros.data.samples import Samples
from radp_ros.dynamics.frequency.notch import Notch
from radp_ros.planning.trajectory import at_rest, join
from radp_ros.policy.shaping import Shaping
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values, settings_from, simulation_from
from radp_ros.sim.rig import make_plant

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")

SAMPLES = Path(__file__).parents[1] / "released" / "samples"
ODD_NAME = '*/ "??/ \\0 $p ü1'
POINTS = ("reach", "slow_actuator", "small_arm", "notched joint")
ARMS = ("six_axis", "odd arm")
_FOLDER = tempfile.TemporaryDirectory()


def plant_of(kind, **changes):
    """The odd arm has no plant. It is given that of the six-axis arm's recordings."""
    preset = {"notched joint": "reach", "odd arm": "six_axis"}.get(kind, kind)
    if preset.endswith(("arm", "axis")):
        pytest.importorskip("mujoco")
    path = configuration(preset) if kind in ARMS else SAMPLES / f"configuration_1_{preset}.yaml"
    values = read_values(path)
    return make_plant(replace(simulation_from(values), **changes), settings_from(values))


@functools.cache
def law_of(kind):
    if kind in ARMS:
        pytest.importorskip("pinocchio")
        return _learned_arm() if kind == "six_axis" else _odd_arm(law_of("six_axis"))
    if kind != "notched joint":
        return load_policy(SAMPLES / f"policy_1_{kind}.json").point
    point = law_of("reach")
    joint = replace(point.joints[0], name=ODD_NAME, safe_effort=0.25, max_effort_rate=400.0)
    return replace(
        point,
        joints=(joint,),
        robust=replace(point.robust, growth=np.array([[0.02], [0.001]])),
        filtered=replace(point.robust, weights=0.9 * point.robust.weights),
        shaping=Shaping((), (Notch(40.0, 0.5, 0.1),), np.ones(1), True, np.ones(1)),
    )


@functools.cache
def _compiled(kind):
    return Compiled(law_of(kind), Path(tempfile.mkdtemp(dir=_FOLDER.name)))


def compiled(kind):
    header = _compiled(kind)
    header.start()
    return header


def tour(poses, seconds):
    """Return moves from rest to rest."""
    legs = [
        join(n * seconds, at_rest(poses[n]), seconds, at_rest(poses[n + 1]))
        for n in range(len(poses) - 1)
    ]
    return functools.reduce(lambda path, leg: path.then(leg), legs)


def _learned_arm():
    from radp_ros.learning.arm.learn import learn_from_log

    settings = settings_from({**read_values(configuration("six_axis")), "payload.max": 1.0})
    plant, random = plant_of("six_axis"), np.random.default_rng(0)
    lower, upper = np.array([joint.workspace for joint in settings.joints]).T
    path = tour([plant.position, *random.uniform(lower, upper, (12, 6))], 1.1)
    inertia = plant.mechanics.linearised(plant.position)[0].diagonal()
    rows = []
    while plant.time < path.end:
        position, (q, v, _, _) = np.array(plant.read().position), path.sample(plant.time)
        torque = inertia * (900 * (q - position) + 50 * (v - plant.velocity))
        torque += plant.mechanics.holding_torque(q) + 10 * inertia * random.choice([-1, 1], 6)
        rows.append((plant.time, position, torque))
        plant.step(torque)
    return learn_from_log([Samples(*map(np.array, zip(*rows, strict=True)))], settings).policy.arm


def _odd_arm(law):
    """A tree with tilted axes, a slide and a measured joint, whose driver carries some weight."""
    random, model = np.random.default_rng(1), law.model
    axes = random.normal(size=(7, 3))
    chain = replace(
        model.chain,
        names=(*model.names[:2], ODD_NAME, *model.names[2:]),
        parents=(-1, 0, 1, 2, 2, 4, 5),
        prismatic=(False, False, False, True, False, False, False),
        rotation=Rotation.from_rotvec(random.normal(size=(7, 3))).as_matrix().reshape(7, 9),
        translation=random.uniform(-0.1, 0.1, (7, 3)),
        axis=axes / np.linalg.norm(axes, axis=1)[:, None],
        driven=(0, 1, 3, 4, 6, 5),
        rest=np.array([0, 0, 0.3, 0, 0, 0, 0]),
    )
    inertias = 0.3 * model.inertias[[0, 1, 2, 2, 3, 4, 5]]
    friction = replace(model.friction, load=np.full(6, 0.03))
    model = replace(model, chain=chain, inertias=inertias, carried=0.7 * inertias[:, :4])
    kinds = ("continuous", "revolute", "prismatic", "revolute", "revolute", "revolute")
    return replace(
        law,
        joints=tuple(replace(j, kind=kind) for j, kind in zip(law.joints, kinds, strict=True)),
        model=replace(model, friction=friction, gravity=np.array([2.0, -3.0, -9.0])),
        shaping=replace(law.shaping, notches=(Notch(30.0, 0.5, 0.1), *[None] * 5)),
        filtered=replace(law.schedule, inertial=np.array([30.0, 2.0])),
    )
