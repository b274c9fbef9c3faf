"""A policy from a log, whose margins the controller must complete before it trusts it."""

from pathlib import Path

from benchmarks.graph import CONTROLLER, lockstep
from radp_ros import load_policy
from radp_ros.cli import main
from radp_ros.resources import configuration

LOG = Path(__file__).parents[1] / "released/samples/recording_1_reach.csv"


def test_its_response_is_measured_once_with_no_learner_and_saved(graph, stepped):
    path = graph.folder / "from_log.json"
    config, values = configuration("reach"), lockstep("reach")
    assert main(["learn", str(LOG), "--config", str(config), "--out", str(path)]) == 0
    original, values["policy_file"] = path.read_bytes(), str(path)
    assert load_policy(path).point.unmeasured

    plant, controller = stepped(values), graph.start(CONTROLLER, values)
    plant.reach("run")
    graph.until(lambda: "Saved the measured" in controller.output, "the policy to be saved")
    assert not load_policy(path).point.unmeasured
    assert path.with_name("from_log-before.json").read_bytes() == original
    plant.check_limits()
    measured, completed = len(plant.phases), path.read_bytes()

    graph.end(controller)
    plant, controller = stepped(values), graph.start(CONTROLLER, values)
    plant.reach("run")
    graph.end(controller)
    assert "explore" not in plant.phases and len(plant.phases) < measured
    assert path.read_bytes() == completed
