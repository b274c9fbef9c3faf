"""A recording reads back to the last bit, whenever its writer died."""

import dataclasses

import numpy as np
import pytest
from logs.motions import assert_same, settings, swing

from radp_ros import InputError
from radp_ros.logs import read_log
from radp_ros.logs.recorder import Recorder

SAMPLES = swing(0.4, joints=2)


@pytest.mark.parametrize("origin", [0.0, 1_750_000_000.1])
@pytest.mark.parametrize("names", [("a", "A"), ('<b>&"x', "=1+1, (ü)")])
def test_it_reads_back_exactly(tmp_path, origin, names):
    samples = dataclasses.replace(SAMPLES, time=SAMPLES.time + origin, velocity=None)
    recorder = Recorder(tmp_path / "runs" / "run.csv", names)
    recorder.append(samples[:30])
    recorder.append(samples[30:])
    read = read_log(recorder.path, settings(names, disturbance="effort"))
    assert_same(read, samples, ["position", "command", "effort"], within=0)
    assert np.array_equal(read.time, samples.time - samples.time[0])
    assert_same(recorder.read(), samples, ["time", "position", "command", "effort"], within=0)
    assert ',"=' not in recorder.path.read_text("utf-8")


@pytest.mark.parametrize("lost", [1, 3, 25])
def test_a_new_process_goes_on_after_a_cut_line(tmp_path, lost):
    path = tmp_path / "run.csv"
    Recorder(path, "ab").append(SAMPLES[:31])
    path.write_bytes(path.read_bytes()[:-lost])
    again = Recorder(path, "ab")
    assert_same(again.read(), SAMPLES[:30], within=0)
    again.append(SAMPLES[30:])
    assert_same(again.read(), SAMPLES, within=0)


def test_a_missing_or_foreign_recording_is_not_recalled(tmp_path):
    assert Recorder(tmp_path / "run.csv", "ab").read() is None
    Recorder(tmp_path / "run.csv", "ab").append(SAMPLES)
    assert Recorder(tmp_path / "run.csv", "ba").read() is None


def test_a_failed_write_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="Cannot write"):
        Recorder(tmp_path, "ab").append(SAMPLES)


def test_measured_joints_keep_their_columns(tmp_path):
    path, others = tmp_path / "run.csv", {"=rail": SAMPLES.time / 3}
    samples = dataclasses.replace(SAMPLES, others=others)
    Recorder(path, "ab", prismatic=["b"]).append(samples[:30])
    Recorder(path, "ab", prismatic=["b"]).append(SAMPLES[30:])
    read = Recorder(path, "ab", prismatic=["b"]).read()
    assert_same(read, SAMPLES, within=0)
    np.testing.assert_equal(read.others, {"=rail": [*others["=rail"][:30], *[np.nan] * 70]})
    assert "a/command [Nm],b/command [N]," in path.read_text()
