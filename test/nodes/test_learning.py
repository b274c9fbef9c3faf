"""The controller and the learner as processes, on a plant in lockstep."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest
from rcl_interfaces.srv import DescribeParameters
from std_msgs.msg import String

from benchmarks.graph import CONTROLLER, LEARNER, lockstep
from benchmarks.optimum import cost_ratio, reference_task
from benchmarks.presets import case
from radp_ros import load_policy
from radp_ros.learning import policy_file
from radp_ros.nodes import topics


def learned(graph, stepped, preset="reach", changes=None):
    values = lockstep(preset, changes)
    graph.start_all(values, CONTROLLER, LEARNER)
    plant = stepped(values)
    plant.reach("run")
    return plant


def test_the_topics_tell_the_whole_run(graph, stepped):
    weights = graph.collect(topics.WEIGHTS)
    plant = learned(graph, stepped)
    plant.run(2.0)
    graph.reach("run")
    assert graph.phases[-1] == "run" and {"approach", "explore", "solve"} <= set(graph.phases)
    assert [phase for phase, _ in itertools.groupby(plant.phases)][:2] == ["approach", "explore"]
    assert set(np.diff(plant.stamps)) == {2_000_000}, "one command for each state, stamped alike"
    assert plant.error() < 0.002
    plant.check_limits()

    late = graph.collect(topics.POLICY)
    graph.until(lambda: late, "the latched policy")
    assert json.loads(late[0].data) == json.loads((graph.output / "policy.json").read_text())
    place = policy_file.loads(late[0].data).place
    assert len(weights) >= place.figures.iterations
    _, rows, columns = (dimension.label.split(", ") for dimension in weights[-1].layout.dim)
    last = dict(zip(columns, np.reshape(weights[-1].data, (2, -1))[1], strict=True))
    assert rows == ["V", "u elbow"]
    assert [-last["e1"], -last["v1"]] == pytest.approx([12.256, 1.706], rel=0.05), "Riccati's gain"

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


@pytest.mark.parametrize("node", [CONTROLLER, LEARNER])
def test_a_new_cost_gives_a_new_policy_with_no_motion_and_no_jump(graph, stepped, node):
    plant = learned(graph, stepped)
    plant.run(1.0)
    policies = graph.collect(topics.POLICY)
    graph.until(lambda: policies, "the first policy")
    since = len(plant.torques)
    assert graph.set(node, "elbow.cost.position", 400).successful
    plant.run_until(lambda: len(policies) == 2, 2.0)
    plant.run(1.5)

    old, new = (policy_file.loads(message.data) for message in policies)
    assert new.place.gain[0, 0] > 1.6 * old.place.gain[0, 0]
    reach = case("reach")
    stiff = replace(reach.settings.joints[0], cost_position=400.0)
    assert cost_ratio(new, reference_task("reach", reach.sim, stiff)) <= 1.01
    assert set(plant.phases[since:]) == {"run"}
    assert plant.largest_jump(since) < 0.01
    assert load_policy(graph.output / "policy.json").serial == new.serial

    rest = plant.plant.position[0]
    plant.plant.push([0.2])
    plant.run(0.4)
    assert plant.plant.position[0] - rest < 0.2 / 15, "it gives less than the old policy would"


def test_what_is_refused_leaves_the_law_running(graph, stepped):
    plant = learned(graph, stepped)
    plant.run(1.0)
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
    plant.run_until(refusal, 20.0)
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


def test_a_slow_actuator_settles_inside_the_limits(graph, stepped):
    plant = learned(graph, stepped, "slow_actuator")
    plant.run(3.0)
    assert load_policy(graph.output / "policy.json").place.holding_effort is not None
    assert plant.phase == "run" and plant.error() < 0.002
    plant.check_limits()


def test_a_coupled_arm_is_learned_as_one_policy(graph, stepped):
    pytest.importorskip("mujoco")
    plant = learned(graph, stepped, "small_arm")
    plant.run(2.0)
    assert load_policy(graph.output / "policy.json").place.gain.shape == (3, 6)
    assert plant.phase == "run" and plant.error() < 0.003
    plant.check_limits()
