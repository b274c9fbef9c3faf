"""Which layer may import which. The learner must not be able to see the model."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import radp_ros

PACKAGE = Path(radp_ros.__file__).parent
ROS = {"rclpy", "rcl_interfaces", "builtin_interfaces"}
ORDER = (
    "adp", "description", "settings", "data", "dynamics", "policy", "planning", "learning",
    "control", "export", "sim", "logs", "report", "nodes", "bringup", "cli",
)  # fmt: skip
LEARN_OR_CONTROL = ORDER[ORDER.index("data") : ORDER.index("sim")]


def imports(path):
    """Return every module that a file imports, wherever in it the import stands."""
    found = set()
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            found |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
    return found


def reachable(layer):
    """Return all that a layer imports, directly or through the package's other modules."""
    waiting, seen, found = list((PACKAGE / layer).rglob("*.py")), set(), set()
    assert waiting
    while waiting:
        seen.add(path := waiting.pop())
        for name in imports(path):
            found.add(name)
            base = PACKAGE.parent.joinpath(*name.split("."))
            files = (base.with_suffix(".py"), base / "__init__.py")
            if name.startswith("radp_ros."):
                waiting += [file for file in files if file.exists() and file not in seen]
    return found


def test_the_mathematics_needs_only_numpy_and_scipy():
    names = reachable("adp")
    assert {name.split(".")[0] for name in names} - sys.stdlib_module_names <= {
        "numpy",
        "scipy",
        "radp_ros",
    }
    ours = {name.split(".")[1] for name in names if name.startswith("radp_ros.")}
    assert ours <= {"adp", "arrays", "errors"}


@pytest.mark.parametrize("layer", ORDER)
def test_a_layer_imports_only_those_above_it(layer):
    names = {name for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)}
    ours = {name.split(".")[1] for name in names if name.startswith("radp_ros.")}
    assert ours & set(ORDER[ORDER.index(layer) + 1 :]) == set()


def test_every_package_has_its_place_in_the_order():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} <= set(ORDER)


@pytest.mark.parametrize("layer", ["control", "logs"])
def test_the_learner_is_not_needed_to_control_or_to_read(layer):
    assert not [name for name in reachable(layer) if name.startswith("radp_ros.learning")]


@pytest.mark.parametrize("layer", LEARN_OR_CONTROL)
def test_neither_learner_nor_controller_can_see_a_plant(layer):
    hidden = ("radp_ros.sim", "radp_ros.settings.simulation", "mujoco")
    assert not [name for name in reachable(layer) if name.startswith(hidden)]


@pytest.mark.parametrize("layer", LEARN_OR_CONTROL)
def test_they_own_no_clock_and_no_thread(layer):
    names = {name for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)}
    assert not names & {"time", "datetime", "threading", "asyncio", "concurrent.futures"}


def test_no_folder_has_more_than_fifteen_source_files():
    files = [*PACKAGE.rglob("*.py"), *PACKAGE.with_name("benchmarks").rglob("*.py")]
    sizes = Counter(path.parent for path in files)
    assert {folder: size for folder, size in sizes.items() if size > 15} == {}


def test_only_the_nodes_import_ros():
    users = {
        path.relative_to(PACKAGE).parts[0]
        for path in PACKAGE.rglob("*.py")
        for name in imports(path)
        if name.split(".")[0] in ROS or name.split(".")[0].endswith(("_msgs", "_srvs"))
    }
    assert users == {"nodes"}


def test_joints_with_no_description_need_no_extra():
    modules = "cli.learn", "cli.export", "cli.demo.summary", "learning.online", "sim.loop"
    hidden = "sys.modules.update(dict.fromkeys(['pinocchio', 'coal', 'mujoco', 'rosbags']))"
    program = ["import sys", hidden, *(f"import radp_ros.{name}" for name in modules)]
    subprocess.run([sys.executable, "-c", "\n".join(program)], check=True, cwd=PACKAGE.parent)
