"""The harder plants, learned over the nodes."""

from importlib import metadata

import numpy as np
import pytest

from benchmarks.arms import robots
from benchmarks.graph import lockstep
from benchmarks.joints.presets import preset
from radp_ros import load_policy
from radp_ros.sim.rollout import policy_law, rollout


def test_the_robust_law_holds_against_the_hidden_spring(graph, learn):
    # The monitor would take the push that displaces the joint for a collision.
    plant = learn(lockstep("hidden_spring", {"monitor.tolerance": 100.0}))
    since = len(plant.phases)
    for torque in np.arange(0.0, 20.0, 0.01):
        plant.plant.push([torque])
        plant.step()
        if plant.error() > 0.3:
            break
    assert plant.error() > 0.3
    plant.plant.push([0.0])
    plant.run(6.0)
    assert set(plant.phases[since:]) == {"run"} and plant.error() < 0.005

    settings, sim = preset("hidden_spring")
    optimal = policy_law(load_policy(graph.output / "policy.json"), robust=False)
    assert rollout(sim, settings, optimal, [0.3], 6.0).position[-1, 0] > np.pi / 4 + 0.3


def test_a_slow_actuator_settles_inside_the_limits(graph, learn):
    plant = learn(lockstep("slow_actuator"))
    plant.plant.push([0.3])
    plant.run(0.3)
    assert plant.error() > 0.005
    plant.plant.push([0.0])
    plant.run(1.0)
    plant.run_until(lambda: np.abs(np.array(plant.positions[-250:]) - np.pi / 4).max() < 0.002, 5.0)
    assert load_policy(graph.output / "policy.json").point.holding_effort is not None
    assert plant.phase == "run"
    plant.check_limits()


def check_arm(graph, plant):
    plant.run(1.5)
    assert plant.phase == "run" and plant.error() < 0.003
    plant.check_limits()
    point = load_policy(graph.output / "policy.json").point
    linearised = plant.plant.mechanics.linearised(point.target)
    assert robots.linear_ratios(linearised, plant.settings, -point.optimal.slope)[0] <= 1.02
    assert point.metrics.seconds <= 20


def test_a_coupled_arm_is_learned_as_one_policy(graph, learn):
    pytest.importorskip("mujoco")
    check_arm(graph, learn(lockstep("small_arm")))


def test_the_panda_is_learned_at_500_hz(graph, learn):
    pytest.importorskip("mujoco")
    try:
        values = robots.robot_values("Panda")
    except metadata.PackageNotFoundError:
        pytest.skip("The Panda comes with the `bench` extra.")
    check_arm(graph, learn({**values, "sim.lockstep": True, "autostart": True}))
