"""Settings for the property-based tests, and fixtures for those that run ROS processes."""

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "repeatable",
    deadline=None,
    database=None,
    derandomize=True,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("repeatable")


@pytest.fixture
def isolated_ros(tmp_path):
    """Keep the ROS traffic of a test, and of every process that it starts, to itself."""
    pytest.importorskip("rclpy", reason="rclpy is missing: source ROS 2 or install the `ros` extra")
    from benchmarks.isolation import isolation

    with isolation(tmp_path):
        yield


@pytest.fixture
def graph(isolated_ros, tmp_path):
    """Starts nodes, listens to them, and ends them after the test."""
    from benchmarks.graph import Graph

    graph = Graph(tmp_path)
    yield graph
    graph.close()
