"""New targets, and a saved policy in new processes."""

import numpy as np
from nodes.stepping import quick
from sensor_msgs.msg import JointState

from benchmarks.graph import CONTROLLER, LEARNER
from radp_ros import load_policy
from radp_ros.nodes.common import topics

FIRST = np.pi / 4


def go_to(plant, targets, position):
    targets.publish(JointState(name=["elbow"], position=[position]))
    shown = f"{position:.4g}"
    graph = plant.graph
    graph.until(lambda: graph.health(CONTROLLER).values["target [rad]"] == shown, "the target")
    plant.run_until(
        lambda: (
            plant.phase == "run"
            and plant.error([position]) < 0.002
            and abs(plant.plant.velocity[0]) < 0.002
        ),
        15.0,
    )


def test_one_exploration_serves_many_targets_and_a_restart(graph, learn, stepped):
    values = quick("wide", {"sim.rate": 100.0})
    plant = learn(values)
    nodes = list(graph.processes)
    since, targets = len(plant.phases), graph.publisher(topics.TARGET)
    for position in (FIRST + 0.9, FIRST - 0.9):
        go_to(plant, targets, position)
    for message, words in (
        (JointState(name=["elbow"], position=[9.0]), "limit"),
        (JointState(name=["wrist"], position=[0.0]), "wrist"),
        (JointState(name=["elbow"]), "position"),
    ):
        targets.publish(message)
        graph.until(lambda w=words: w in graph.health(CONTROLLER).values["last refusal"], words)
    plant.run(0.5)
    assert plant.error([FIRST - 0.9]) < 0.002
    assert "explore" not in plant.phases[since:]
    plant.check_limits()
    path = graph.output / "policy.json"
    assert len(load_policy(path).points) == 3

    graph.end(*nodes)
    plant = stepped(values)
    graph.start(CONTROLLER, {**values, "policy_file": str(path)})
    plant.reach("run")
    graph.says(CONTROLLER, "Phase run")
    go_to(plant, graph.publisher(topics.TARGET), FIRST + 0.9)
    assert "explore" not in plant.phases

    (recording,) = (graph.output / "recordings").iterdir()
    recording.unlink()
    graph.start(LEARNER, values)
    graph.says(LEARNER, "Listening")
    assert graph.set(CONTROLLER, "elbow.cost.position", 150.0).successful
    plant.run_until(lambda: str(recording) in graph.health(CONTROLLER).values["last refusal"])
    assert plant.phase == "run"
