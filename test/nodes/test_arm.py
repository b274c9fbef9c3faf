"""An arm with a description, over real nodes in lockstep."""

import json

import pytest
from std_msgs.msg import String

from benchmarks.graph import CONTROLLER, LEARNER, WATCHDOG
from radp_ros.nodes.common import topics

pytest.importorskip("pinocchio")
pytest.importorskip("mujoco")

from benchmarks.speed.messages import planned
from benchmarks.speed.node_tracking import Client, by_topic, follow_both

VALUES = {"sim.rate": 250.0, "sim.lockstep": True, "watchdog_timeout": 60.0}


def test_an_arm_learns_from_robot_description_follows_and_restarts(graph, stepped):
    values = by_topic(**VALUES)
    nodes = graph.start_all(values, CONTROLLER, LEARNER, WATCHDOG)
    for name in (CONTROLLER, LEARNER, WATCHDOG):
        graph.says(name, "Waiting for the URDF on")
    plant = stepped(values)
    plant.reach("run")
    graph.end(*nodes)
    plant.check_limits()

    plant = stepped(values)
    graph.start(CONTROLLER, {**values, "policy_file": str(graph.output / "policy.json")})
    plant.reach("run")
    errors = follow_both(graph, plant, legs=1)
    assert errors.met, errors
    assert "explore" not in plant.phases
    check_the_watchdog_is_told_the_torque_that_holds_this_pose(graph, plant)
    check_a_refused_trajectory_is_explained_and_moves_nothing(graph, plant)


def check_the_watchdog_is_told_the_torque_that_holds_this_pose(graph, plant):
    beats = graph.collect(topics.HEARTBEAT)
    graph.until(lambda: beats, "a heartbeat")
    holding = plant.plant.mechanics.holding_torque(plant.plant.position.tolist())
    stiction = [1.95 * size for size in by_topic()["sim.sizes"]]
    told = json.loads(beats[-1].data)["safe_effort"]
    assert all(abs(a - b) < most for a, b, most in zip(told, holding, stiction, strict=True))


def check_a_refused_trajectory_is_explained_and_moves_nothing(graph, plant):
    client, rest = Client(graph, plant), plant.plant.position
    message = planned(plant.settings.names, client.path(1, seed=3))
    message.points[-1].positions[2] = 2.5
    client.send(message)
    plant.run_until(lambda: "refused" in graph.health(CONTROLLER).message)
    assert "elbow" in graph.health(CONTROLLER).message
    assert plant.phase == "run" and plant.error(rest) < 0.002


def test_a_wrong_description_is_named_and_a_right_one_then_taken(graph):
    values = by_topic()
    graph.start(CONTROLLER, values)
    publisher = graph.publisher(topics.DESCRIPTION)
    with open(values["sim.model"], encoding="utf-8") as file:
        urdf = file.read()
    publisher.publish(String(data=urdf.replace("elbow", "knee")))
    graph.says(CONTROLLER, "no driven joint `elbow`")
    publisher.publish(String(data=urdf))
    assert "driven" not in graph.says(CONTROLLER, "Waiting for joint states")
    publisher.publish(String(data=urdf + "\n"))
    graph.says(CONTROLLER, "has changed")
