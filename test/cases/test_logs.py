"""Logs of one joint of 0.05 kg m², as people have sent them in."""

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
