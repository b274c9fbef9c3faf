"""The controller and the learner as processes, on a plant in lockstep."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from nodes.stepping import quick
from rcl_interfaces.srv import DescribeParameters
from std_msgs.msg import String

from benchmarks.graph import CONTROLLER, LEARNER
from benchmarks.joints.optimum import cost_ratio, reference_task
from benchmarks.joints.presets import case
from radp_ros import load_policy
from radp_ros.nodes.common import topics
from radp_ros.policy import file as policy_file


def test_a_run_from_learning_through_retuning_to_release(graph, learn):
    """One set of processes serves all, since starting them and learning is most of the time."""
    weights = graph.collect(topics.WEIGHTS)
    plant = learn(quick("reach"))
    plant.run(1.8)
    check_the_topics_tell_the_whole_run(graph, plant, weights)
    check_a_new_cost_gives_a_new_policy_with_no_motion_and_no_jump(graph, plant)
    check_what_is_refused_leaves_the_law_running(graph, plant)
    check_the_services(graph, plant)


def check_the_topics_tell_the_whole_run(graph, plant, weights):
    graph.reach("run")
    assert graph.phases[-1] == "run" and {"approach", "explore", "solve"} <= set(graph.phases)
    assert [phase for phase, _ in itertools.groupby(plant.phases)][:2] == ["approach", "explore"]
    assert set(np.diff(plant.stamps)) == {5_000_000}, "one command for each state, stamped alike"
    assert plant.error() < 0.002
    plant.check_limits()

    late = graph.collect(topics.POLICY)
    graph.until(lambda: late, "the latched policy")
    assert json.loads(late[0].data) == json.loads((graph.output / "policy.json").read_text())
    point = policy_file.loads(late[0].data).point
    graph.until(lambda: len(weights) >= point.metrics.iterations, "the weights")
    _, rows, columns = (dimension.label.split(", ") for dimension in weights[-1].layout.dim)
    last = dict(zip(columns, np.reshape(weights[-1].data, (2, -1))[1], strict=True))
    assert rows == ["V", "u elbow"]
    assert [-last["e1"], -last["v1"]] == pytest.approx([12.256, 1.706], rel=0.05), "Riccati's gain"


def check_the_services(graph, plant):
    again = len(plant.phases)
    assert graph.call(topics.STOP).success
    plant.reach("hold")
    assert graph.call(topics.START).success
    plant.reach("run")
    assert "explore" not in plant.phases[again:]
    assert graph.call(topics.RELEARN).success
    plant.reach("explore")
    assert graph.call(topics.RELEASE).success
    plant.run_until(lambda: graph.phase == "idle", 10.0)
    sent = len(plant.torques)
    plant.run(0.1)
    assert len(plant.torques) == sent


def check_a_new_cost_gives_a_new_policy_with_no_motion_and_no_jump(graph, plant):
    policies = graph.collect(topics.POLICY)
    graph.until(lambda: policies, "the first policy")
    since, reach = len(plant.torques), case("reach")

    def give():
        """Return how far a small push moves the joint."""
        rest, first = plant.plant.position[0], len(plant.positions)
        for torque, seconds in ((0.2, 0.3), (0.0, 0.7)):
            plant.plant.push([torque])
            plant.run(seconds)
        return np.max(plant.positions[first:]) - rest

    gives = [give()]
    for count, (node, weight) in enumerate([(CONTROLLER, 400), (LEARNER, 100.0)], 2):
        changed = len(plant.torques)
        assert graph.set(node, "elbow.cost.position", weight).successful
        plant.run_until(lambda count=count: len(policies) == count)
        plant.run(0.5)
        assert plant.largest_jump(changed) < 0.01
        policy = policy_file.loads(policies[-1].data)
        joint = replace(reach.settings.joints[0], cost_position=float(weight))
        assert cost_ratio(policy, reference_task("reach", reach.sim, joint)) <= 1.01
        assert load_policy(graph.output / "policy.json").serial == policy.serial
        gives.append(give())
    assert gives[1] < 0.65 * min(gives[0], gives[2])
    assert set(plant.phases[since:]) == {"run"}


def check_what_is_refused_leaves_the_law_running(graph, plant):
    since, saved = len(plant.torques), (graph.output / "policy.json").read_text()

    assert not graph.set(CONTROLLER, "elbow.limits.effort", 100.0).successful
    assert not graph.set(CONTROLLER, "elbow.cost.effort", -1.0).successful
    assert not graph.set(CONTROLLER, "elbow.cost.effort", "high").successful
    request = DescribeParameters.Request(names=["elbow.cost.position", "elbow.limits.upper"])
    answer = graph.ask(DescribeParameters, f"{CONTROLLER}/describe_parameters", request)
    slider, fixed = answer.descriptors
    assert slider.floating_point_range[0].to_value > 400 and fixed.read_only

    def refusal():
        return graph.health(CONTROLLER).values["last refusal"]

    assert graph.set(CONTROLLER, "elbow.rho", 50.0).successful
    plant.run(0.1)
    graph.until(refusal, "the refusal")
    assert (graph.output / "policy.json").read_text() == saved

    publisher = graph.publisher(topics.POLICY)
    document = json.loads(saved)
    for text in (
        saved[:200],
        json.dumps({**document, "format_version": 99}),
        json.dumps({**document, "run": "another"}),
    ):
        before = refusal()
        publisher.publish(String(data=text))
        graph.until(lambda before=before: refusal() != before, "the policy to be rejected")
    plant.run(0.5)
    assert set(plant.phases[since:]) == {"run"}
    assert plant.largest_jump(since) < 0.01 and plant.error() < 0.002
