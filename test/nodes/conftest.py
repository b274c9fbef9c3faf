import importlib.util

import pytest

if importlib.util.find_spec("rclpy") is None:
    WITHOUT_ROS = ("test_archive.py", "test_confinement.py", "test_demo.py")

    def pytest_ignore_collect(collection_path):
        name = collection_path.name
        return True if name.startswith("test_") and name not in WITHOUT_ROS else None


@pytest.fixture
def stepped(graph):
    """Returns a function that puts a plant in lockstep on the graph."""
    from benchmarks.stepping import SteppedPlant

    plants = []

    def make(values):
        for plant in plants:
            plant.close()
        plants[:] = [SteppedPlant(graph, values)]
        return plants[0]

    yield make
    for plant in plants:
        plant.close()


@pytest.fixture
def learn(graph, stepped):
    """Returns a function that starts the nodes, and returns their plant once it is in `run`."""

    def reach_run(values):
        graph.start_all(values, "controller_node", "learner_node")
        plant = stepped(values)
        plant.reach("run")
        return plant

    return reach_run
