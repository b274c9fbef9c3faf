"""Our nodes stay out of Fast DDS's shared memory, where a killed peer can block a publisher."""

import pytest
from nodes import hardware

from benchmarks.graph import WATCHDOG, isolated_graph
from radp_ros.nodes.common.transport import udp_profile, uses_shared_memory

HUMBLE, JAZZY = 3, 7


@pytest.mark.parametrize(
    "environment",
    [
        {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"},
        {"RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"},
        {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": "robot"},
    ],
)
def test_a_transport_that_the_user_chose_is_left_alone(environment):
    assert udp_profile(environment, JAZZY) is None


@pytest.mark.parametrize(
    ("environment", "version", "confined"),
    [
        ({}, HUMBLE, False),
        ({}, JAZZY, False),
        ({"ROS_LOCALHOST_ONLY": "1"}, HUMBLE, True),
        ({"ROS_LOCALHOST_ONLY": "1"}, JAZZY, True),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, JAZZY, True),
    ],
)
def test_discovery_stays_as_confined_as_the_user_asked(environment, version, confined):
    profile, _ = udp_profile(environment, version)
    assert ("127.0.0.1" in profile) == confined


def test_a_driver_in_shared_memory_is_heard_and_commanded_over_udp(tmp_path, monkeypatch):
    with isolated_graph(tmp_path, shared_memory=True) as graph:
        nodes = hardware.launch(graph)
        hardware.begin(graph)
        assert graph.says(WATCHDOG, "Guarding") == "Guarding."
        mapped = {name for name, node in nodes.items() if uses_shared_memory(node.process.pid)}
        assert mapped == {"driver"}

        graph.end(nodes[WATCHDOG])
        with monkeypatch.context() as patch:
            patch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "DEFAULT")
            graph.start(WATCHDOG, hardware.VALUES)
        graph.says(WATCHDOG, "use shared memory")
