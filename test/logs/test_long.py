"""Of a log that is too long to hold, the liveliest pieces are kept, unchanged."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from logs.motions import assert_same, csv_text, settings, swing

from radp_ros.logs import LogOptions, read_log, thinning

NAMES = ("a", "b")
MOTION = swing(8.0, joints=2)
LIVELY = (MOTION.time >= 4) & (MOTION.time < 6)
LOG = dataclasses.replace(
    MOTION,
    position=MOTION.position * np.where(LIVELY, 1, 0.01)[:, None],
    velocity=MOTION.velocity * np.where(LIVELY, 1, 0.01)[:, None],
)


@pytest.fixture(params=["csv", "commanded", "driver"])
def path(request, tmp_path, monkeypatch):
    monkeypatch.setattr(thinning, "PIECE_ROWS", 100)
    monkeypatch.setattr(thinning, "KEPT_VALUES", 9000)
    monkeypatch.setattr("radp_ros.logs.tables.table._BLOCK", 3000)
    if request.param == "csv":
        (tmp_path / "log.csv").write_text(csv_text(LOG, NAMES))
        return tmp_path / "log.csv"
    from logs import bags

    rows = zip(bags.stamps(LOG), LOG.command, strict=True)
    sent = [("/commands", stamp + 900_000, bags.float_array(torque)) for stamp, torque in rows]
    sent = bags.commanded(LOG, NAMES) if request.param == "commanded" else sent
    return bags.write_bag(tmp_path / "bag", bags.states(LOG, NAMES) + sent)


def rows_of(samples):
    return np.round(samples.time * 250).astype(int)


def test_the_lively_part_is_kept_whole(path):
    notes = []
    samples = read_log(path, settings(NAMES), LogOptions(note=notes.append))
    rows = rows_of(samples)
    assert set(np.flatnonzero(LIVELY)) <= set(rows) and len(rows) < 0.7 * len(LOG.time)
    inner = np.diff(rows, append=-1) == 1  # No command is known after a piece's last state.
    assert_same(samples[inner], LOG[rows[inner]])
    assert any(f"of its 2,000 samples only the {len(rows):,}" in note for note in notes)


def test_a_range_is_kept_however_dull(path):
    samples = read_log(path, settings(NAMES), LogOptions(start=1.0, end=3.0))
    assert_same(samples, LOG[250:751])


def test_memory_does_not_grow_with_the_log(tmp_path, monkeypatch):
    monkeypatch.setattr(thinning, "PIECE_ROWS", 200)
    monkeypatch.setattr(thinning, "KEPT_VALUES", 9000)
    monkeypatch.setattr("radp_ros.logs.tables.table._BLOCK", 3000)
    peaks = []
    for count in (8_000, 32_000):
        rows = (f"{k / 250},{k % 7 / 99:.3f},1,0,1,0,1\n" for k in range(count))
        header = "time,a/position,a/torque,b/position,b/torque,c/position,c/torque\n"
        (tmp_path / "log.csv").write_text(header + "".join(rows))
        monkeypatch.setattr("radp_ros.logs.tables.values._count_lines", lambda *_: None)
        tracemalloc.start()
        read_log(tmp_path / "log.csv", settings("abc"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.3 * peaks[0]
