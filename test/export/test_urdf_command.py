"""`radp export --urdf` finds the URDF, and never harms it."""

import shutil
from dataclasses import replace

import pytest
from export.policies import SAMPLES, law_of

from radp_ros.cli import main
from radp_ros.description import read_description
from radp_ros.policy.file import save_policy
from radp_ros.policy.policy import Policy


@pytest.fixture
def export(tmp_path, monkeypatch, capsysbinary):
    monkeypatch.chdir(tmp_path)
    shutil.copy(law_of("six_axis").description_file, "arm.urdf")

    def export(source, *words):
        law = replace(law_of("six_axis"), description_file=source)
        save_policy(Policy("", 0, (), law), "policy.json")
        status = main(["export", "policy.json", "--urdf", *words])
        out, err = capsysbinary.readouterr()
        return status, out, err.decode()

    return export


def test_it_writes_the_same_to_a_file_and_to_standard_output(export, tmp_path):
    status, text, _ = export("arm.urdf")
    assert status == export("", "--description", "arm.urdf", "--out", "new.urdf")[0] == 0
    assert text == (tmp_path / "new.urdf").read_bytes() != (tmp_path / "arm.urdf").read_bytes()
    assert len(read_description(tmp_path / "new.urdf").driven()) == 6


@pytest.mark.parametrize(
    ("source", "words", "cause"),
    [
        ("", (), "--description"),
        ("gone.urdf", (), "gone.urdf"),
        ("arm.urdf", ("--description", "gone.urdf"), "gone.urdf"),
        ("arm.urdf", ("--out", "arm.urdf"), "would replace"),
    ],
)
def test_it_names_what_is_wrong_and_writes_nothing(export, tmp_path, source, words, cause):
    before = (tmp_path / "arm.urdf").read_bytes()
    status, text, message = export(source, *words)
    assert (status, text) == (2, b"") and cause in message
    assert (tmp_path / "arm.urdf").read_bytes() == before


def test_a_policy_with_no_description_has_no_urdf(capsys):
    assert main(["export", str(SAMPLES / "policy_1_reach.json"), "--urdf"]) == 2
    assert "no description" in capsys.readouterr().err
