"""The learner may die, come back, or sit behind a bad network. That only delays learning."""

import numpy as np
import pytest
from nodes import bad_network, hardware
from nodes import pendulum_driver as pendulum
from nodes.stepping import quick
from scipy.linalg import solve_continuous_are

from benchmarks.graph import CONTROLLER, LEARNER
from benchmarks.joints.optimum import cost_ratio
from benchmarks.joints.presets import case
from radp_ros import load_policy


def test_it_learns_with_a_fifth_of_its_messages_lost_and_all_late(graph, stepped):
    values = quick("reach")
    graph.start(LEARNER, values, arguments=bad_network.LEARNER_ARGUMENTS)
    graph.says(LEARNER, "Listening")
    graph.start("bad_network", values, program=[bad_network.__file__])
    graph.start(CONTROLLER, values)
    plant = stepped(values)
    plant.reach("run")
    (recording,) = (graph.output / "recordings").iterdir()
    heard = len(recording.read_text().splitlines()) / plant.phases.count("explore")
    assert 0.5 < heard < 0.85
    assert cost_ratio(load_policy(graph.output / "policy.json"), case("reach").task) <= 1.02
    plant.check_limits()


def test_killing_it_only_delays_learning_a_best_effort_mujoco_driver_with_its_own_clock(graph):
    pytest.importorskip("mujoco")
    commands, values = graph.collect(hardware.COMMANDS), hardware.plan(graph, learner=True).values
    learner = hardware.launch(graph, learner=True, mujoco=True, best_effort=True)[LEARNER]
    graph.says(LEARNER, "Listening")
    hardware.await_driver(graph)
    assert graph.phase == "idle" and not commands
    hardware.start(graph)
    graph.until(lambda: int(graph.health(LEARNER).values.get("samples", 0)), "samples")
    learner.process.kill()

    graph.reach("solve")
    hardware.await_rest(graph, 0.05)
    assert graph.phase == "solve"
    learner = graph.start(LEARNER, values)
    graph.reach("run", 180.0)
    learner.process.kill()
    learner.wait()
    hardware.await_rest(graph, 0.002)
    assert graph.phase == "run" and not {"hold", "fault"} & set(graph.phases)

    point = load_policy(graph.output / "policy.json").point
    load = pendulum.MASS * 9.81 * pendulum.LENGTH
    a = np.array([[0, pendulum.INERTIA], [-load * np.cos(0.5), -pendulum.DAMPING]])
    a, b = a / pendulum.INERTIA, np.array([[0], [1 / pendulum.INERTIA]])
    riccati = b.T @ solve_continuous_are(a, b, np.diag([100.0, 1.0]), 1.0)
    assert -point.optimal.slope == pytest.approx(riccati, rel=0.05)
    assert point.holding_torque == pytest.approx([load * np.sin(0.5)], abs=0.03)
