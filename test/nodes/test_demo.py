"""`radp demo` as a user runs it."""

import re
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from benchmarks.joints.optimum import cost_ratio
from benchmarks.joints.presets import case
from radp_ros import cli, load_policy
from radp_ros.bringup.parameters import parameter_file
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values

RADP = [sys.executable, "-m", "radp_ros.cli"]
NO_RCLPY = "import sys; sys.modules['rclpy'] = None; from radp_ros.cli import main; exit(main())"


def demo(*arguments, program=RADP):
    command = [*program, "demo", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=400, check=False)


def changed(folder, changes, preset="reach"):
    path = folder / "changed.yaml"
    path.write_text(parameter_file({**read_values(configuration(preset)), **changes}))
    return path


def check_result(done, folder):
    assert (done.returncode, done.stderr) == (0, "")
    before, after = map(float, re.findall(r"learning: +([\d.]+)", done.stdout))
    assert after < 0.9 * before
    assert "The run" in (folder / "report.html").read_text(encoding="utf-8")
    policy = load_policy(folder / "policy.json")
    assert policy.point.metrics.seconds <= 10
    assert cost_ratio(policy, case("reach").task) <= 1.005
    return policy


def test_three_processes_learn_the_reach_and_their_recording_gives_the_same(isolated_ros, tmp_path):
    done = demo("--out", tmp_path / "out")
    online = check_result(done, tmp_path / "out")
    assert "three ROS 2 nodes" in done.stdout

    (recording,) = (tmp_path / "out/recordings").iterdir()
    again = tmp_path / "again.json"
    assert cli.main(["learn", str(recording), "--config", "reach", "--out", str(again)]) == 0
    offline = load_policy(again)
    for position, velocity in np.random.default_rng(0).uniform([0, -3], [1.5, 3], (50, 2)):
        expected = online.torque([position], [velocity])
        assert offline.torque([position], [velocity]) == pytest.approx(expected, abs=1e-9)


def test_the_six_joint_arm_is_learned_over_ros_and_follows_a_path(isolated_ros, tmp_path):
    for package in ("mujoco", "pinocchio"):
        pytest.importorskip(package)
    config = changed(tmp_path, {"sim.rate": 200.0}, "six_axis")
    done = demo("--config", config, "--out", tmp_path / "out")
    assert (done.returncode, done.stderr) == (0, "")
    assert "three ROS 2 nodes" in done.stdout and "sent on radp/joint_trajectory" in done.stdout
    pid, with_urdf, learned = map(float, re.findall(r"([\d.]+) mrad$", done.stdout, re.MULTILINE))
    assert 3 * learned < with_urdf < pid
    law = load_policy(tmp_path / "out/policy.json").arm
    assert law.metrics.seconds <= 30
    assert law.model.friction.coulomb == pytest.approx([1.5, 1.95, 1.2, 0.3, 0.3, 0.225], rel=0.1)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    for part in ("<animate", "error before and after", "Predicted against measured torque"):
        assert part in page


def test_without_rclpy_it_runs_in_one_process_and_says_so(tmp_path):
    done = demo("--out", tmp_path, program=[sys.executable, "-c", NO_RCLPY])
    check_result(done, tmp_path)
    assert "rclpy" in done.stdout and "one process" in done.stdout


@pytest.mark.parametrize("over_ros", [True, False])
def test_a_refusal_is_exit_3_and_leaves_the_folder_as_it_was(request, tmp_path, over_ros):
    if over_ros:
        request.getfixturevalue("isolated_ros")
    (tmp_path / "out").mkdir()
    (tmp_path / "out/policy.json").write_text("earlier")
    config = changed(tmp_path, {"sim.actuator.gain": -1.0, "sim.rate": 200.0})
    done = demo("--config", config, "--out", tmp_path / "out", *["--one-process"] * (not over_ros))
    assert done.returncode == 3
    assert "sign" in done.stderr and done.stderr.count("\n") == 1
    assert [path.read_text() for path in (tmp_path / "out").iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"elbow.cost.positon": 1.0}, "elbow.cost.position"), ({"sim.start": [0, 1]}, "sim.start")],
)
def test_a_bad_configuration_is_one_message_and_exit_2(tmp_path, capsys, changes, words):
    config = changed(tmp_path, changes)
    assert cli.main(["demo", "--config", str(config), "--out", str(tmp_path / "out")]) == 2
    said = capsys.readouterr()
    assert words in said.err and said.err.count("\n") == 1 and not said.out
    assert not (tmp_path / "out").exists()


def test_the_demo_has_no_job_to_learn_from(tmp_path, capsys):
    pytest.importorskip("mujoco")
    config = changed(tmp_path, {"learning.from_job": True}, "six_axis")
    assert cli.main(["demo", "--config", str(config), "--out", str(tmp_path / "out")]) == 2
    assert "no job" in capsys.readouterr().err


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except OSError:
        return False


@pytest.mark.skipif(sys.platform != "linux", reason="finds the nodes through /proc")
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_no_node_outlives_the_demo(isolated_ros, tmp_path, monkeypatch, number):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    command = [*RADP, "demo", "--out", str(tmp_path / "out")]
    # A shell starts background jobs with SIGINT ignored, and children inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as process:
        logs = "radp-demo-*/controller_node_0.log"
        wait_for(lambda: any("Phase" in log.read_text() for log in tmp_path.glob(logs)))
        nodes = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        process.send_signal(number)
        said = process.communicate(timeout=90)[1]
    assert len(nodes) == 3
    wait_for(lambda: not any(map(is_alive, nodes)))
    assert not (tmp_path / "out").exists()
    if number == signal.SIGINT:
        assert (process.returncode, said) == (130, "radp: interrupted.\n")
