"""The package as users get it: built by colcon, from a wheel, and from a git URL."""

import os
import shutil
import site
import subprocess
import sys
import venv
from importlib.util import find_spec
from pathlib import Path

import pytest

from benchmarks.isolation import isolation
from radp_ros.policy.file import load_policy

ROOT = Path(__file__).resolve().parents[2]
EXECUTABLES = {"radp", "controller_node", "learner_node", "plant_sim_node", "watchdog_node"}
WHERE = "import radp_ros.resources as r; print(r.__file__); print(r.configuration('reach'))"
HAS_COLCON = find_spec("colcon_ros") and find_spec("colcon_metadata")  # It reads colcon.pkg.

pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses the POSIX layout of an install")


def run(*command, folder, **variables):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        [str(word) for word in command],
        cwd=folder,
        env={**environment, **variables},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


def files_under(root):
    paths = (path for folder in ("config", "launch") for path in (root / folder).rglob("*.*"))
    return {path.relative_to(root) for path in paths if "__pycache__" not in path.parts}


@pytest.fixture
def source(tmp_path):
    """A copy of the checkout in a workspace, so that no build leaves anything in the real one."""
    litter = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build", "install", "log")
    return Path(shutil.copytree(ROOT, tmp_path / "src/radp_ros", ignore=litter))


def demo(prefix, folder):
    """Run the demo of the install at `prefix`, and return what it said."""
    assert {path.name for path in (prefix / "bin").iterdir()} >= EXECUTABLES
    assert files_under(prefix / "share/radp_ros") == files_under(ROOT)
    for path in run(prefix / "bin/python", "-c", WHERE, folder=folder).splitlines():
        assert Path(path).is_relative_to(prefix.resolve())
    with isolation(folder):
        said = run(prefix / "bin/radp", "demo", "--out", "out", folder=folder)
    assert load_policy(folder / "out/policy.json").point.gain[0, 0] == pytest.approx(12.3, rel=0.1)
    assert "The reach" in (folder / "out/report.html").read_text("utf-8")
    return said


@pytest.mark.skipif(not HAS_COLCON, reason="colcon is missing: install `.[test]`")
def test_colcon_puts_everything_where_ros2_launch_looks(source, tmp_path):
    run(sys.executable, "-m", "colcon", "build", folder=tmp_path)
    shutil.rmtree(source)
    prefix = tmp_path / "install/radp_ros"
    programs = list((prefix / "lib/radp_ros").iterdir())
    assert {path.name for path in programs if os.access(path, os.X_OK)} == EXECUTABLES
    assert (prefix / "share/ament_index/resource_index/packages/radp_ros").is_file()
    assert (prefix / "share/radp_ros/package.xml").is_file()
    assert files_under(prefix / "share/radp_ros") == files_under(ROOT)
    assert Path("launch/arm_sim.launch.py") in files_under(ROOT)

    script = '. install/setup.sh && echo "${AMENT_PREFIX_PATH%%:*}" && command -v radp && "$@"'
    found = run("sh", "-c", script, "sh", sys.executable, "-c", WHERE, folder=tmp_path).splitlines()
    assert [Path(path).is_relative_to(prefix) for path in found] == [True] * 4, found
    assert "demo" in run("sh", "-c", ". install/setup.sh && radp --help", folder=tmp_path)


@pytest.mark.skipif(not find_spec("pyproject_hooks"), reason="build is missing: install `.[test]`")
def test_a_wheel_runs_the_demo_with_only_the_required_dependencies(source, tmp_path):
    # This builds the wheel from a source archive, so that both are tested.
    run(sys.executable, "-m", "build", "--outdir", "dist", source, folder=tmp_path)
    shutil.rmtree(source)
    prefix = tmp_path / "venv"
    venv.create(prefix, symlinks=True)
    pip(prefix, *tmp_path.glob("dist/*.whl"))
    assert "one process" in demo(prefix, tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="git is missing")
@pytest.mark.skipif(not find_spec("rclpy"), reason="rclpy is missing: install `.[ros]`")
def test_a_git_url_runs_the_demo_over_ros(source, tmp_path):
    identity = "-c", "user.name=test", "-c", "user.email=test@localhost", "-c", "commit.gpgsign=no"
    for command in (["init"], ["add", "."], ["commit", "-m", "Test"]):
        run("git", *identity, *command, folder=source)
    prefix = tmp_path / "venv"
    venv.create(prefix, symlinks=True)
    pip(prefix, "--no-deps", f"radp_ros @ git+{source.as_uri()}")
    shutil.rmtree(source)
    # The ROS wheels are slow to install, so all dependencies are borrowed from this environment.
    borrowed = [*site.getsitepackages(), *(p for p in sys.path if "-packages" in p)]
    [packages] = prefix.glob("lib/python*/site-packages")
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    assert "one process" not in demo(prefix, tmp_path)


def pip(prefix, *arguments):
    install = "-m", "pip", "--python", prefix / "bin/python", "install", "--no-compile"
    run(sys.executable, *install, *arguments, folder=prefix)
