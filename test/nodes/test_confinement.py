from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from radp_ros.cli.demo.confinement import confined

A_ROBOTS = {
    "ROS_DISCOVERY_SERVER": "robot:11811",
    "ROS_STATIC_PEERS": "robot",
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "FASTRTPS_DEFAULT_PROFILES_FILE": "robot.xml",
    "CYCLONEDDS_URI": "robot.xml",
    "RMW_IMPLEMENTATION": "rmw_zenoh_cpp",
}


def test_nothing_that_leads_to_a_robot_is_passed_on():
    kept = confined({**A_ROBOTS, "PATH": "/bin", "ROS_DISTRO": "jazzy"}, Path("logs"))
    assert not set(A_ROBOTS.items()) & set(kept.items())
    assert kept["ROS_AUTOMATIC_DISCOVERY_RANGE"] == "LOCALHOST"
    assert (kept["PATH"], kept["ROS_DISTRO"]) == ("/bin", "jazzy")


@settings(max_examples=50)
@given(st.integers(0, 101), st.sampled_from(["{}", " {} ", "0{}"]))
def test_the_domain_is_never_the_users(domain, form):
    for _ in range(50):
        chosen = confined({"ROS_DOMAIN_ID": form.format(domain)}, Path("logs"))["ROS_DOMAIN_ID"]
        assert int(chosen) not in (0, domain)
