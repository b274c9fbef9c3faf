"""The learner may die, come back, or sit behind a bad network. That only delays learning."""

from nodes import bad_network

from benchmarks.graph import CONTROLLER, LEARNER, lockstep
from benchmarks.optimum import cost_ratio
from benchmarks.presets import case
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


def test_killing_it_in_any_phase_leaves_the_joint_under_control(graph, stepped):
    values = lockstep("reach")
    _, learner = graph.start_all(values, CONTROLLER, LEARNER)
    plant = stepped(values)

    def kill():
        learner.process.kill()
        learner.wait()

    def restart():
        process = graph.start(LEARNER, values)
        graph.says(LEARNER, "Listening")
        return process

    plant.reach("approach")
    kill()
    plant.reach("explore")
    learner = restart()
    plant.run(1.0)
    kill()
    learner = restart()
    plant.reach("solve")
    kill()
    plant.run(3.0)
    assert plant.phase == "solve" and plant.error() < 0.05
    learner = restart()
    plant.reach("run")
    kill()
    plant.run(2.0)
    assert plant.phase == "run" and plant.error() < 0.002
    plant.check_limits()
