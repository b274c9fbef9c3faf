"""package.xml must name all that the code imports, or `rosdep install` leaves users short."""

import ast
import sys
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parents[2]
ROSDEP_KEYS = {name: f"python3-{name}" for name in ("matplotlib", "numpy", "scipy", "yaml")}
EXTRAS = {"mujoco", "rosbags", "xacro"}


def imported_packages():
    found = set()
    for path in (*ROOT.glob("radp_ros/**/*.py"), *ROOT.glob("launch/*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                found.update(alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.level == 0:
                found.add(node.module.partition(".")[0])
    return found - set(sys.stdlib_module_names) - {"radp_ros"}


def test_every_import_is_a_dependency_or_an_extra():
    declared = {entry.text for entry in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    needed = {ROSDEP_KEYS.get(name, name) for name in imported_packages() - EXTRAS}
    assert {"rclpy", "launch_ros", "python3-numpy"} <= needed
    assert needed - declared == set()
