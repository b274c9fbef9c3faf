"""URDFs that urdfdom reads, simulated with no configuration of the user's."""

from pathlib import Path

import pytest

from radp_ros import load_policy
from radp_ros.bringup.plan import simulation_plan
from radp_ros.cli import main

pytest.importorskip("mujoco")

INPUTS = Path(__file__).parent / "inputs"
ROTOR = 0.1  # kg m², which the demo gives to each joint of a bare model.


def planned(path):
    values = simulation_plan({"config": "", "model": str(path), "learner": "false"}).values
    return {key: value for key, value in values.items() if key.startswith("elbow.")}


def test_a_negative_velocity_limit_is_none_and_the_folder_stays_clean(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = str(INPUTS / "negative_velocity.urdf")
    assert main(["demo", "--one-process", "--model", model, "--out", "out"]) == 0
    point = load_policy("out/policy.json").point
    assert point.metrics.inertia[0][0] == pytest.approx(0.014 + 0.2**2 + ROTOR, rel=0.01)
    assert point.joints[0].max_velocity > 1
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_friction_is_not_taken_for_a_wrong_sign(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    model = str(INPUTS / "friction.urdf")
    assert main(["demo", "--one-process", "--model", model, "--out", "out"]) == 0
    assert load_policy("out/policy.json").point.metrics.friction == pytest.approx([2] * 3, rel=0.1)


@pytest.mark.parametrize("case", ["dollar_in_plugin", "singular_inertia", "unbound_prefix"])
def test_what_does_not_move_does_not_matter(tmp_path, case):
    clean = (INPUTS / "negative_velocity.urdf").read_text().replace('"-1"', '"5"')
    (tmp_path / "clean.urdf").write_text(clean)
    expected = planned(tmp_path / "clean.urdf")
    assert expected["elbow.limits.velocity"] == 5
    assert planned(INPUTS / f"{case}.urdf") == pytest.approx(expected)
