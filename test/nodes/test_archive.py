"""Nothing learned is lost, and no report stands beside a policy that it does not describe."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from radp_ros import load_policy
from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.nodes.learner.archive import Archive, replace_saved_policy
from radp_ros.resources import configuration
from radp_ros.settings.load import load_settings

RELEASED = Path(__file__).parents[1] / "released/samples/policy_1_reach.json"


def policy_of(run, serial=1):
    policy = load_policy(RELEASED)
    return replace(policy, run=run, serial=serial, points=(replace(policy.point, source=run),))


def samples(value):
    return Samples(np.arange(3.0), np.full((3, 1), value), np.zeros((3, 1)))


def files(folder):
    return {str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def archive(tmp_path):
    return Archive(load_settings(configuration("reach")), tmp_path)


def finish(archive, run, serial=1):
    archive.record(run, samples(serial))
    archive.save(policy_of(run, serial))
    archive.save_report(run, f"{run} {serial}")
    return archive.run_folder(run)


def test_each_run_keeps_its_files_together_and_the_old_paths_show_the_latest(archive, tmp_path):
    for run, folder in [(run, finish(archive, run)) for run in ("first", "second")]:
        assert files(folder) == {"policy.json", "report.html", f"recordings/{run}.csv"}
        assert load_policy(folder / "policy.json").run == run
        assert (folder / "report.html").read_text() == f"{run} 1"
    assert load_policy(tmp_path / "policy.json").run == "second"
    assert (tmp_path / "report.html").read_text() == "second 1"


def test_a_run_that_ends_before_its_report_leaves_no_older_one_in_its_place(archive, tmp_path):
    first = finish(archive, "first")
    archive.save(policy_of("second"))
    assert not (tmp_path / "report.html").exists()
    assert (first / "report.html").read_text() == "first 1"


def test_a_refused_run_leaves_the_last_policys_report(archive, tmp_path):
    assert tmp_path / "report.html" in archive.refusal_paths("first")
    finish(archive, "first")
    assert archive.refusal_paths("second") == [archive.run_folder("second") / "report.html"]


def test_retunes_and_refits_keep_every_earlier_policy_with_its_report(archive):
    for serial in range(1, 13):
        folder = finish(archive, "run", serial)
    for serial in range(1, 12):
        assert load_policy(folder / f"earlier/policy-{serial}.json").serial == serial
        assert (folder / f"earlier/report-{serial}.html").read_text() == f"run {serial}"
    assert load_policy(folder / "policy.json").serial == 12


def test_the_output_of_the_last_release_is_kept_whole(archive, tmp_path):
    shutil.copy(RELEASED, tmp_path / "policy.json")
    (tmp_path / "report.html").write_text("old")
    archive.record(source := load_policy(RELEASED).point.source, samples(0.0))
    finish(archive, "new")
    (kept,) = tmp_path.glob("runs/*-found")
    assert files(kept) == {"policy.json", "report.html", f"recordings/{source}.csv"}
    assert (kept / "policy.json").read_bytes() == RELEASED.read_bytes()


def test_a_runs_name_cannot_lead_out_of_the_folder(archive, tmp_path):
    assert archive.run_folder("../../x").parent == tmp_path / "runs"


def test_a_completed_policy_replaces_the_users_file_and_keeps_it(tmp_path):
    path = Path(shutil.copy(RELEASED, tmp_path / "mine.json"))
    first, second = (replace_saved_policy(policy_of(run), path) for run in ("a", "b"))
    assert first.read_bytes() == RELEASED.read_bytes()
    assert [load_policy(file).run for file in (second, path)] == ["a", "b"]


def test_a_folder_that_cannot_be_written_is_named_and_loses_nothing(archive, tmp_path):
    shutil.copy(RELEASED, tmp_path / "policy.json")
    (tmp_path / "runs").write_text("in the way")
    with pytest.raises(InputError, match=r"Cannot write .*runs"):
        archive.save(policy_of("new"))
    assert (tmp_path / "policy.json").read_bytes() == RELEASED.read_bytes()
