"""Soft actor-critic from Stable-Baselines3, with its defaults, as a model-free peer."""

import argparse
import json
import time
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
import stable_baselines3
import torch

from benchmarks.joints.optimum import law_ratio
from benchmarks.joints.presets import Case, case
from benchmarks.page import SAC_RECORDS
from radp_ros.arrays import Array
from radp_ros.atomic import write_atomically
from radp_ros.sim import make_plant

RATE = 50
EPISODE = 2.0
SEEDS = 3
MOTION = {
    "wide": (25, 50, 100, 175, 250),
    "reach": (25, 50, 100),
    "wide, rig": (25, 50, 100),
    "reach, rig": (25, 50, 100),
}
"""Seconds of motion after which the policy is judged."""


class JointEnvironment(gymnasium.Env):
    """Episodes from random states in the region. One that passes a limit is cut and counted."""

    def __init__(self, tried: Case) -> None:
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (2,))
        self.action_space = gymnasium.spaces.Box(-1.0, 1.0, (1,))
        self.limits_passed = 0
        self._task, self._joint = tried.task, tried.task.joint
        self._plant = make_plant(tried.sim, tried.settings)
        self._region = np.array([self._joint.region_position, self._joint.region_velocity])
        self._steps = 0

    def observe(self, position: float, speed: float) -> Array:
        return (np.array([position - self._joint.target, speed]) / self._region).astype(np.float32)

    def command(self, action: Array) -> float:
        hold = self._task.hold
        return hold + float(action[0]) * (self._joint.max_effort - abs(hold))

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Array, dict]:
        super().reset(seed=seed)
        error, speed = self.np_random.uniform(-self._region, self._region).tolist()
        self._plant.launch([self._joint.target + error], [speed], [self._task.hold])
        self._steps = 0
        return self.observe(self._joint.target + error, speed), {}

    def step(self, action: Array) -> tuple[Array, float, bool, bool, dict]:
        plant, joint, torque = self._plant, self._joint, self.command(action)
        running = []
        for _ in range(round(1 / (RATE * plant.period))):
            plant.step([torque])
            sensed = plant.read()
            assert sensed is not None
            position, speed = sensed.position[0], sensed.velocity[0]
            running.append(
                self._task.running_cost(position - joint.target, speed, torque - self._task.hold)
            )
        self._steps += 1
        passed = not joint.lower <= position <= joint.upper or abs(speed) > joint.max_velocity
        self.limits_passed += passed
        # Rewards of about ten, as in the pendulum task on which the defaults are known to work.
        reward = -10 * float(np.mean(running)) / (joint.cost_position * joint.region_position**2)
        over = passed or self._steps >= EPISODE * RATE
        return self.observe(position, speed), reward, False, over, {}


def train(name: str, seed: int) -> list[dict[str, Any]]:
    """Return one record for each length of motion."""
    tried = case(name, seed)
    environment = JointEnvironment(tried)
    agent = stable_baselines3.SAC("MlpPolicy", environment, seed=seed, device="cpu")

    def law(position: float, speed: float) -> float:
        action, _ = agent.predict(environment.observe(position, speed), deterministic=True)
        return environment.command(action)

    records, computing = [], 0.0
    for motion in MOTION[name]:
        began = time.process_time()
        agent.learn(motion * RATE - agent.num_timesteps, reset_num_timesteps=False)
        computing += time.process_time() - began
        found = law_ratio(tried.task, law)
        records.append(
            {
                "case": name,
                "seed": seed,
                "motion": motion,
                "computing": round(computing, 1),
                "ratio": round(found, 4) if np.isfinite(found) else None,
                "limits_passed": environment.limits_passed,
            }
        )
    return records


def main(names: Sequence[str]) -> None:
    """Train on these cases, and replace their records in the file that the peers' tables read."""
    torch.set_num_threads(1)
    versions = f"Stable-Baselines3 {stable_baselines3.__version__} on PyTorch {torch.__version__}"
    records = json.loads(SAC_RECORDS.read_text())["records"] if SAC_RECORDS.exists() else []
    for name in names:
        for seed in range(SEEDS):
            records = [old for old in records if (old["case"], old["seed"]) != (name, seed)]
            records += train(name, seed)
            lines = ",\n".join(json.dumps(record) for record in records)
            write_atomically(
                SAC_RECORDS, f'{{"versions": "{versions}", "records": [\n{lines}\n]}}\n'
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.joints.sac", description=__doc__)
    parser.add_argument("--case", action="append", choices=list(MOTION), help="default: all")
    main(parser.parse_args().case or list(MOTION))
