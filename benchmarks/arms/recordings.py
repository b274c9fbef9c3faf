"""`radp learn` on logs that our own exploration did not make."""

import contextlib
import io
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.arms import double_pendulum
from benchmarks.arms.robots import judge
from benchmarks.joints.optimum import law_ratio, make_task
from benchmarks.joints.presets import preset
from benchmarks.page import Unavailable, ratio, table
from radp_ros import cli
from radp_ros.bringup.parameters import parameter_file
from radp_ros.policy.file import load_policy
from radp_ros.policy.policy import Policy
from radp_ros.resources import configuration
from radp_ros.settings import Settings, column
from radp_ros.settings.load import read_values
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant
from radp_ros.sim.rollout import policy_law

DATA = Path(__file__).parents[3] / "shared" / "data"
_PENDULUM = SimSettings(inertia=0.195, mass=3.8 / 9.81, length=1.0, integrator_time=0.0)
_STARTS = ((0.8, 0), (-0.8, 0), (0.8, 2), (-0.8, -2), (0.5, -2), (-0.5, 2), (0, 2), (0.2, 0))
_HANGING = {
    "target": 0.0,
    "limits.lower": -7.0,
    "limits.upper": 7.0,
    "limits.velocity": 30.0,
    "limits.effort": 10.0,
    "region.position": 1.0,
    "region.velocity": 4.0,
    "cost.position": 100.0,
    "cost.velocity": 1.0,
    "cost.effort": 1.0,
    "initial.kp": 4.0,
    "initial.kd": 0.5,
}
_TWO_JOINT_COLUMNS = ",".join(
    f"{name}/{ours}={theirs}{number}"
    for number, name in enumerate(("shoulder", "elbow"), 1)
    for ours, theirs in (("position", "pos_meas"), ("torque", "tau_con"))
)


class Refused(Exception):
    """`radp learn` ended with status 3. The argument is the check that failed."""


def radp_learn(log: Path, values: dict[str, Any], *options: str) -> Policy:
    """Run the command as a user would, and read the policy back from its file."""
    with tempfile.TemporaryDirectory() as folder:
        config, out, said = Path(folder, "config.yaml"), Path(folder, "policy.json"), io.StringIO()
        config.write_text(parameter_file(values), encoding="utf-8")
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            status = cli.main(["learn", str(log), f"--config={config}", f"--out={out}", *options])
        if status == 3:
            raise Refused(said.getvalue().partition("refused: ")[2].partition(":")[0])
        if status:
            raise RuntimeError(said.getvalue())
        return load_policy(out)


def write_arm_log(path: Path, settings: Settings, sim: SimSettings, seconds: float) -> None:
    """Log an arm under its initial gains, with a sum of sines added to each joint's torque."""
    joints, random = settings.joints, np.random.default_rng(sim.seed)
    target, kp, kd = (column(joints, field) for field in ("target", "kp", "kd"))
    load = np.array([joint.initial_effort or 0.0 for joint in joints])
    frequency = np.geomspace(1.5, 25.0, 8)[:, None] * random.uniform(0.8, 1.2, (8, len(joints)))
    phase = random.uniform(0, 2 * np.pi, frequency.shape)
    amplitude = 0.22 * kp * column(joints, "region_position")
    plant, rows = make_plant(sim, settings), []
    while plant.time < seconds:
        sensed = plant.read()
        assert sensed is not None
        push = amplitude * np.sin(frequency * plant.time + phase).sum(axis=0)
        torque = load + push - kp * (sensed.position - target) - kd * sensed.velocity
        rows.append([plant.time, *sensed.position, *torque])
        plant.step(torque)
    names = [f"{name}/{signal}" for signal in ("position", "torque") for name in settings.names]
    np.savetxt(path, rows, "%.7f", ",", header=",".join(["time", *names]), comments="")


def three_joints(seed: int = 0) -> tuple[float, float]:
    """Return the cost ratio of the policy from 20 s of `small_arm`, and of its initial gains."""
    settings, sim = preset("small_arm")
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "arm.csv")
        write_arm_log(log, settings, replace(sim, seed=seed), 20.0)
        judged = judge(radp_learn(log, read_values(configuration("small_arm"))).point, sim)
    return judged.mean, judged.initial


def section() -> str:
    if not DATA.is_dir():
        raise Unavailable(f"the public recordings are not in {DATA}")
    learned, initial = three_joints()
    rows = [["Three coupled joints, simulated", "Cost ratio", ratio(learned), ratio(initial)]]
    for name in ("pendulum_dircol", "pendulum_ilqr", "pendulum_energy", "double_pendulum"):
        try:
            cells = (_two_joints if name == "double_pendulum" else _pendulum)(DATA / f"{name}.csv")
        except Refused as refusal:
            cells = ["", f"Refused: `{refusal}`", ""]
        rows.append([f"`{name}.csv`", *cells])
    return table(["Log", "Figure", "Learned", "Initial gains"], rows)


def _hanging(*names: str) -> dict[str, Any]:
    own = {f"{name}.{key}": value for name in names for key, value in _HANGING.items()}
    return {"joints": list(names), **own}


def _pendulum(log: Path) -> list[str]:
    policy = radp_learn(log, _hanging("pendulum"))
    joint = replace(policy.point.joints[0], target=-np.pi / 2)  # The log counts from hanging.
    task = make_task(_PENDULUM, joint, _STARTS, 3.0)
    learned = law_ratio(task, lambda x, v: policy.torque([x - joint.target], [v], robust=False)[0])
    return [
        "Cost ratio",
        ratio(learned),
        ratio(law_ratio(task, task.linear_law(joint.kp, joint.kd))),
    ]


def _two_joints(log: Path) -> list[str]:
    policy = radp_learn(log, _hanging("shoulder", "elbow"), f"--columns={_TWO_JOINT_COLUMNS}")
    settings, model = Settings(policy.point.joints), double_pendulum.fit(log).frictionless()
    kp, kd = column(settings.joints, "kp"), column(settings.joints, "kd")
    starts = 0.3 * np.array([(1, 0, 0, 0), (0, 1, 0, 0), (1, 1, 0, 0), (1, -1, 0, 0)])
    laws = policy_law(policy, robust=False), lambda q, v, _: -kp * q - kd * v
    means = (np.mean([model.motion(settings, law, start)[0] for start in starts]) for law in laws)
    return [
        "Mean cost" + " †" * policy.point.metrics.rows_follow_model,
        *(f"{mean:.3g}" for mean in means),
    ]
