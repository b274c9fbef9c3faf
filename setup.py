"""Builds radp_ros, under pip and under colcon."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "radp_ros"
MANIFEST = ElementTree.parse("package.xml").getroot()
NODES = ["controller_node", "learner_node", "plant_sim_node", "watchdog_node"]

# The ROS wheels exist only here. Elsewhere the extra is empty, and all but the nodes still works.
HAS_ROS_WHEELS = 'sys_platform=="linux" and platform_machine=="x86_64" and python_version<"3.14"'
ROS_WHEELS = [  # All of one release, Kilted, since they share binary interfaces.
    "ros-rclpy[fastrtps]==9.1.2",
    "ros-ament-index-python==1.11.0",
    "ros-diagnostic-msgs==5.5.1",
    "ros-rosgraph-msgs==2.3.0",
    "ros-sensor-msgs==5.5.1",
    "ros-std-msgs==5.5.1",
    "ros-std-srvs==5.5.1",
    "ros-trajectory-msgs==5.5.1",
    "ros-visualization-msgs==5.5.1",
]


def shared(*folders: str) -> list[tuple[str, list[str]]]:
    """Return the `data_files` entries that copy these folders to share/radp_ros."""
    return [
        (f"share/{NAME}/{path.parent.as_posix()}", [path.as_posix()])
        for folder in folders
        for path in sorted(Path(folder).rglob("*.*"))
        if "__pycache__" not in path.parts
    ]


setup(
    name=NAME,
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    maintainer=MANIFEST.findtext("maintainer"),
    maintainer_email=MANIFEST.findall("maintainer")[0].get("email"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "*/*.css", "*/*.in", "*/*/*.in"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/hook", ["resource/executables_path.dsv"]),
        *shared("config", "launch"),
    ],
    install_requires=["matplotlib>=3.5", "numpy>=1.21", "PyYAML>=5.4", "scipy>=1.8"],
    extras_require={
        "ros": [f"{wheel}; {HAS_ROS_WHEELS}" for wheel in ROS_WHEELS],
        "bags": ["rosbags>=0.11"],
        "mujoco": ["mujoco>=3.3.5"],
        "arm": ["pin>=3", "coal>=3"],
        "test": [
            "build",
            "colcon-metadata",
            "colcon-ros",
            "control",
            "hypothesis",
            "pytest>=7",
            "pytest-xdist",
            "xacro",
        ],
        "lint": ["mypy", "ruff", "types-PyYAML"],
        "bench": ["control", "example-robot-data"],
        "sac": ["stable-baselines3"],
    },
    entry_points={
        "console_scripts": [
            f"radp = {NAME}.cli:main",
            *(f"{node} = {NAME}.nodes.{node}:main" for node in NODES),
        ]
    },
    zip_safe=False,
)
