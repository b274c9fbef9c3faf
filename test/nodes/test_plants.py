"""Plants that need more of the nodes than `reach` does: a measured effort, and several joints."""

import numpy as np
import pytest
from nodes.stepping import quick

from benchmarks.arms import robots
from radp_ros import load_policy


def test_a_slow_actuator_settles_inside_the_limits(graph, learn):
    plant = learn(quick("slow_actuator"))
    plant.plant.push([0.3])
    plant.run(0.3)
    assert plant.error() > 0.005
    plant.plant.push([0.0])
    plant.run(1.0)
    plant.run_until(lambda: np.abs(np.array(plant.positions[-100:]) - np.pi / 4).max() < 0.002, 5.0)
    assert load_policy(graph.output / "policy.json").point.holding_effort is not None
    assert plant.phase == "run"
    plant.check_limits()


def test_a_coupled_arm_is_learned_as_one_policy(graph, learn):
    pytest.importorskip("mujoco")
    plant = learn(quick("small_arm"))
    plant.run(1.5)
    assert plant.phase == "run" and plant.error() < 0.003
    plant.check_limits()
    point = load_policy(graph.output / "policy.json").point
    linearised = plant.plant.mechanics.linearised(point.target)
    assert robots.linear_ratios(linearised, plant.settings, -point.optimal.slope)[0] <= 1.02
    assert point.metrics.seconds <= 20
