"""The learner may die, come back, or sit behind a bad network. That only delays learning."""

from nodes import bad_network, hardware

from benchmarks.graph import CONTROLLER, LEARNER, lockstep
from benchmarks.joints.optimum import cost_ratio
from benchmarks.joints.presets import case
from radp_ros import load_policy


def test_it_learns_with_a_fifth_of_its_messages_lost_and_all_late(graph, stepped):
    values = lockstep("reach")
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


def test_killing_it_in_any_phase_leaves_the_joint_under_control(graph):
    values = hardware.plan(graph, learner=True).values
    learner = hardware.launch(graph, learner=True)[LEARNER]
    graph.says(LEARNER, "Listening")
    hardware.start(graph)
    learner.process.kill()
    learner = graph.start(LEARNER, values)
    graph.until(lambda: int(graph.health(LEARNER).values.get("samples", 0)), "samples")
    learner.process.kill()

    graph.reach("solve")
    hardware.await_rest(graph, 0.05)
    assert graph.phase == "solve"
    learner = graph.start(LEARNER, values)
    graph.until(lambda: graph.health(LEARNER).message not in ("", "Listening."), "it to solve")
    learner.process.kill()

    learner = graph.start(LEARNER, values)
    graph.reach("run", 180.0)
    learner.process.kill()
    learner.wait()
    hardware.await_rest(graph, 0.002)
    assert graph.phase == "run" and not {"hold", "fault"} & set(graph.phases)
