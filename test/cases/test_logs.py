"""Logs of one joint, as people have sent them in."""

import re
from pathlib import Path

import pytest

from radp_ros import load_policy
from radp_ros.cli import main

INPUTS = Path(__file__).parent / "inputs"


@pytest.mark.parametrize(
    ("log", "more", "note"),
    [
        ("headerless/plain.csv", ["--columns", "time=1", "position=2", "torque=4"], ""),
        ("headerless/echo.csv", [], "echo of a JointState"),
        ("bags/reindexed", [], "so its storage files are read"),
        ("bags/emptied", [], "(it is empty), so its storage files are read"),
    ],
)
def test_it_is_learned(tmp_path, capsys, log, more, note):
    if log.startswith("bags"):
        pytest.importorskip("rosbags")
    config, out = (INPUTS / log).parent / "arm.yaml", tmp_path / "policy.json"
    assert (
        main(["learn", str(INPUTS / log), "--config", str(config), "--out", str(out), *more]) == 0
    )
    point = load_policy(out).point
    assert point.metrics.inertia[0][0] == pytest.approx(0.05, rel=0.02)
    assert -point.optimal.slope[0, 0] == pytest.approx(5, rel=0.02)
    assert note in capsys.readouterr().err


def learned(name, out):
    log, config = (str(INPUTS / f"{name}.{kind}") for kind in ("csv", "yaml"))
    assert main(["learn", log, "--config", config, "--out", str(out)]) == 0
    return load_policy(out).point


def test_margins_are_claimed_only_as_far_as_a_log_excites(tmp_path, capsys):
    point = learned("springy", tmp_path / "policy.json")
    claimed = re.search(r"margins hold only up to ([\d.]+) Hz", capsys.readouterr().out)
    assert point.unmeasured and 2 < float(claimed[1]) < 15  # The joint resonates at 30 Hz.
    assert main(["export", str(tmp_path / "policy.json"), "--c"]) == 0
    assert claimed[0] in capsys.readouterr().err


def test_states_that_were_read_in_pairs_are_learned(tmp_path, capsys):
    point = learned("paired_stamps", tmp_path / "policy.json")
    assert point.metrics.inertia[0][0] == pytest.approx(0.078, rel=0.02)
    assert point.gain[0, 0] == pytest.approx(12.2, rel=0.02)
    assert "stamp" in capsys.readouterr().err
