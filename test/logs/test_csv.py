"""CSV files as people save them give the samples of a clean one, or a message."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, strategies
from hypothesis import settings as hypothesis_settings
from logs.motions import assert_same, csv_text, settings, swing

from radp_ros import InputError
from radp_ros.logs import LogOptions, options, read_log
from radp_ros.logs.tables.columns import parse_mapping

SAMPLES = swing(2.0)
CLEAN = csv_text(SAMPLES).replace("command", "torque")
HEADER, *ROWS = CLEAN.splitlines()
PAIR = swing(2.0, joints=2)


@pytest.fixture
def read(tmp_path):
    def read(content, *columns, joints=None, **more):
        path = tmp_path / "log.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        joints = joints or settings()
        return read_log(path, joints, LogOptions(parse_mapping(columns, joints.names), **more))

    return read


def lines(*parts):
    return "\n".join(parts) + "\n"


def scaled(header, *factors):
    table = np.column_stack([SAMPLES.time, SAMPLES.position, SAMPLES.velocity, SAMPLES.command])
    return lines(header, *(",".join(map(repr, row)) for row in (table * factors).tolist()))


def timed(spell):
    rests = (row.partition(",")[2] for row in ROWS)
    return lines(HEADER, *(f"{spell(4 * k)},{rest}" for k, rest in enumerate(rests)))


def moment(milliseconds):
    return datetime(2024, 12, 31, 23, 59, 59) + timedelta(milliseconds=milliseconds)


DEGREE = 180 / np.pi
WITH_UNITS = scaled(
    "Time (ms),Position [°],Velocity (rpm),Torque (N·m)", 1e3, DEGREE, 30 / np.pi, 1
)
SAME = {
    "clean": CLEAN,
    **{name: WITH_UNITS.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    **{name: WITH_UNITS.encode(name) for name in ("cp850", "mac_roman", "gbk", "cp949")},
    "cp932": WITH_UNITS.replace("·", "・").encode("cp932"),
    "a stray zero byte": lines(HEADER, "\0" + ROWS[0], *ROWS[1:]),
    "line breaks in a remark": lines(f"{HEADER},note", *(f'{r},"a\n""b"",\n1"' for r in ROWS)),
    "inch marks in remarks": lines(f"{HEADER},note", *(f'{r},5" link' for r in ROWS)),
    "thousands with spaces": timed(lambda ms: f"{ms:,}".replace(",", " ")).replace("time", "t_ms"),
    "matlab durations": timed(lambda ms: f"{ms / 1000:g} sec"),
    "pandas durations": timed(lambda ms: f"0 days 00:00:{ms / 1000:09.6f}"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"[^,\n]+", lambda m: f'"{m[0].replace(".", ",")}"', CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces, as savetxt writes": "# " + CLEAN.replace(",", " "),
    "padding": CLEAN.replace(",", " , "),
    "upper case": CLEAN.upper(),
    "columns reversed": lines(*(",".join(row.split(",")[::-1]) for row in (HEADER, *ROWS))),
    "rows reversed": lines(HEADER, *ROWS[::-1]),
    "rows swapped and repeated": lines(HEADER, *ROWS[:9], ROWS[10], *ROWS[9:]),
    "title": lines("Test of 3 May, rig 2, over time", "", "sep=,", HEADER, *ROWS),
    "empty rows": lines(HEADER, "", *ROWS[:9], ",,,", "  ", "# paused", *ROWS[9:], ",,,"),
    "header repeated": lines(HEADER, *ROWS[:9], HEADER, *ROWS[9:]),
    "footer": lines(HEADER, *ROWS, "", "Mean,0.1,0.2,0.3", "End of data"),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "index and remarks": lines(f",{HEADER},note", *(f'{k},{r},"a, b"' for k, r in enumerate(ROWS))),
    "no line end": CLEAN[:-1],
    "cut between cells": CLEAN + "2.0,0.12",
    "cut within a number": CLEAN + "2.0,0.123456789,0.123456789,1.2",
    "zeros after a power cut": CLEAN + "\0" * 500,
    "unit row": scaled(f"{HEADER}\nms,deg,deg/s,mNm", 1e3, DEGREE, DEGREE, 1e3),
    "unit suffixes": scaled("t_us,pos_deg,velocity_deg_s,torque_Nm", 1e6, DEGREE, DEGREE, 1),
    "epoch": timed(lambda ms: f"{1750000000 + ms // 1000}.{ms % 1000:03}000001"),
    "epoch in ns": timed(lambda ms: 1750000000123456789 + ms * 10**6).replace("time", "time[ns]"),
    "bare epoch in ns": timed(lambda ms: 1750000000123456789 + ms * 10**6),
    "bare epoch in ms": timed(lambda ms: 1750000000123 + ms),
    "a command beside a measured torque": lines(
        "time,position,velocity,Torque Cmd,torque", *(f"{row},0.5" for row in ROWS)
    ),
    "one joint's name in each row": lines(f"joint,{HEADER}", *(f"j1,{row}" for row in ROWS)),
    "a name for each row": lines(f"name,{HEADER}", *(f"p{k},{r}" for k, r in enumerate(ROWS))),
    "iso": timed(lambda ms: moment(ms).isoformat() + "+01:00"),
    "local dates": timed(lambda ms: moment(ms).strftime("%m/%d/%Y %I:%M:%S.%f %p")),
    "time of day": timed(lambda ms: moment(ms).time()),
    "sec and nanosec": timed(lambda ms: f"{1750000000 + ms // 1000},{ms % 1000 * 10**6}").replace(
        "time", "sec,nanosec"
    ),
}
REFUSED = {
    "is empty": "",
    "no samples": lines(HEADER),
    "no header.*--columns time=1": lines(*ROWS),
    "not a text file": bytes(range(256)) * 9,
    "spreadsheet": b"PK\x03\x04" + bytes(99),
    "no column `time`": CLEAN.replace("time", "when"),
    "commanded torque.*`effort`": CLEAN.replace("torque", "effort"),
    "could each be the position": CLEAN.replace("velocity", "Position"),
    "`A`, which is not a known unit of torque": CLEAN.replace("torque", "torque (A)"),
    "line 5, column `velocity`: `oops` is not": lines(
        HEADER, *ROWS[:3], "0.01,0,oops,0", *ROWS[3:]
    ),
    "line 3.*thousands": lines(HEADER, ROWS[0], '0.001,0,0,"1,234"', *ROWS[1:]),
    "line 2 has 8 cells.*Decimal commas": CLEAN.replace(".", ","),
    "advances by 4 per row.*ms": scaled(HEADER, 1e3, 1, 1, 1),
    "looks like degrees": scaled(HEADER, 1, DEGREE, DEGREE, 1),
    "advances by 4e.06 per row.*ns": timed(lambda ms: 1750000000123 + ms * 10**6),
    "far beyond `limits.effort`": scaled(HEADER, 1, 1, 1, 1e3),
    "no rows for `elbow`.*`a`, `b`": lines(
        f"joint,{HEADER}", *(f"{name},{row}" for row in ROWS for name in "ab")
    ),
    "velocity is in rpm": scaled(HEADER, 1, 1, 30 / np.pi, 1),
    "time was rounded": timed(lambda ms: round(ms / 1000, 2)),
    "time runs back": lines(HEADER, *ROWS[40:80], *ROWS[:40]),
    "`torque` has no numbers": lines(HEADER, *(row.rpartition(",")[0] + "," for row in ROWS)),
    "line of more than": "time" * 2**19,
}


@pytest.mark.parametrize("block", [2**18, 3000])
@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_same_samples(read, form, block, monkeypatch):
    monkeypatch.setattr("radp_ros.logs.tables.table._BLOCK", block)
    assert_same(read(SAME[form]), SAMPLES)


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(read, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(REFUSED[message])
    assert "log.csv" in str(refusal.value) and "\n" not in str(refusal.value)


def test_a_message_gives_the_true_line_far_into_a_file(read, monkeypatch):
    monkeypatch.setattr("radp_ros.logs.tables.table._BLOCK", 3000)
    for row, message in (("1.2,0,oops,0", "line 302, column"), ("1.2,0,0,0,0", "line 302 has 5")):
        with pytest.raises(InputError, match=message):
            read(lines(HEADER, *ROWS[:300], row, *ROWS[301:]))


def test_a_row_without_a_position_is_left_out_with_a_note(read):
    notes = []
    samples = read(lines(HEADER, *ROWS[:3], "0.012,,0,0", *ROWS[4:]), note=notes.append)
    assert len(samples.time) == len(ROWS) - 1 and "line 5" in notes[0]


def test_small_motion_in_degrees_is_noticed_far_from_zero(read):
    text = lines(
        "time,position,torque", *(f"{k / 100},{45 + np.sin(k / 99)},1" for k in range(999))
    )
    with pytest.raises(InputError, match="looks like degrees"):
        read(text, joints=settings(target=np.pi / 4))


def test_wrapped_angles_and_whole_turns_are_not_taken_for_degrees(read):
    angle = 9 * SAMPLES.time
    for position in (angle, (angle + np.pi) % (2 * np.pi) - np.pi):
        rows = (f"{t},{p},9,0" for t, p in zip(SAMPLES.time, position, strict=True))
        assert np.array_equal(read(lines(HEADER, *rows)).position[:, 0], position)


def test_a_velocity_that_contradicts_a_labelled_position_is_left_out(read):
    notes = []
    text = scaled("time,position [rad],velocity,torque", 1, 1, DEGREE, 1)
    assert read(text, note=notes.append).velocity is None
    assert "57" in notes[0]


def test_runs_in_one_file_are_kept_apart(read):
    time = read(CLEAN + CLEAN).time
    assert len(time) == 2 * len(ROWS) and np.diff(time)[len(ROWS) - 1] > 1


def test_columns_map_names_and_units(read):
    text = scaled("Zeit,Winkel,w (1/min),M", 1e3, DEGREE, 30 / np.pi, 1)
    assert_same(read(text, "time=zeit[ms],position=Winkel[deg]", "velocity=w,torque=M"), SAMPLES)
    assert read(CLEAN, "velocity=").velocity is None
    with pytest.raises(InputError, match="nearest is `Winkel`"):
        read(text, "time=Zeit,position=Winkle")
    with pytest.raises(InputError, match="two signals"):
        read(CLEAN, "velocity=position")
    with pytest.raises(InputError, match="OURS=THEIRS"):
        read(CLEAN, "knee/position=position")


def test_a_command_in_the_drivers_units_is_converted_or_asked_about(read):
    counts, joints = scaled(HEADER, 1, 1, 1, -80), settings(scale=80, sign=-1)
    assert_same(read(counts, "torque=torque[driver]", joints=joints), SAMPLES)
    assert_same(read(counts.replace("torque", "torque (driver)"), joints=joints), SAMPLES)
    raw = "/arm/commands/data[3]"
    assert_same(read(counts.replace("torque", raw), f"torque={raw}", joints=joints), SAMPLES)
    with pytest.raises(InputError, match="only in the driver's units"):
        read(counts, joints=joints)


@pytest.mark.parametrize(
    ("changes", "note"), [({"sign": -1}, "[driver]"), ({"limits__effort": 1}, "limits.effort")]
)
def test_a_doubtful_torque_is_read_as_it_stands_with_a_note(read, changes, note):
    notes = []
    assert_same(read(CLEAN, joints=settings(**changes), note=notes.append), SAMPLES)
    assert len(notes) == 1 and note in notes[0]


def test_joints_are_found_by_name(read):
    samples = read(
        csv_text(PAIR, ["elbow", "left_elbow"]), joints=settings(["left_elbow", "elbow"])
    )
    assert np.array_equal(samples.command, PAIR.command[:, ::-1])


@pytest.mark.parametrize("heading", ["Joint", "name", "joint_name"])
@pytest.mark.parametrize("by_joint", [False, True])
def test_a_row_for_each_joint(read, heading, by_joint):
    table = np.stack([PAIR.position, PAIR.velocity, PAIR.command], axis=2).tolist()
    rows = [
        f"{name},{time},{','.join(map(repr, values))}"
        for time, joints in zip(PAIR.time.tolist(), table, strict=True)
        for name, values in zip(("finger", "shoulder", "elbow"), ([0, 0, 0], *joints), strict=True)
    ]
    if by_joint:
        rows.sort(key=lambda row: row.partition(",")[0])
    text = lines(f"{heading},{HEADER}", *rows)
    assert_same(read(text, joints=settings(["shoulder", "elbow"])), PAIR)
    assert np.array_equal(read(text).command[:, 0], PAIR.command[:, 1])


def test_effort_is_read_only_where_it_is_declared(read):
    text = csv_text(SAMPLES, signals=("position", "command", "effort"))
    assert read(text).effort is None
    assert_same(read(text, joints=settings(disturbance="effort")), SAMPLES, ["effort"])
    with pytest.raises(InputError, match="`disturbance: effort` needs it"):
        read(CLEAN, joints=settings(disturbance="effort"))


@pytest.mark.parametrize(
    ("command", "factor"),
    [("/radp/commanded/elbow/effort", 1), ("/effort_controller/commands/data[0]", -8)],
)
def test_plotjuggler_export_with_interleaved_topics(read, command, factor):
    random = np.random.default_rng(1)
    rows = []
    for row in ROWS:
        time, position, velocity, torque = map(float, row.split(","))
        arrival = 1750000000 + time + random.uniform(0, 4e-4)
        rows.append(f"{arrival:.6f},{time + 7},0.5,{position},{velocity},0,")
        rows.append(f"{arrival + random.uniform(1e-4, 9e-4):.6f},,,,,,{factor * torque}")
    fields = ["header/stamp", "left_elbow/position", "elbow/position", "elbow/velocity"]
    header = ["__time", *(f"/joint_states/{f}" for f in [*fields, "elbow/effort"]), command]
    samples = read(lines(",".join(header), *rows), joints=settings(scale=8, sign=-1))
    assert_same(samples, SAMPLES, ["position", "velocity", "command"])
    np.testing.assert_allclose(samples.time - 7, SAMPLES.time, atol=1e-12)


def test_a_time_range_counts_from_the_first_sample(read):
    assert_same(read(SAME["epoch"], start=0.4, end=1.2), SAMPLES[100:301])
    with pytest.raises(InputError, match=r"lasts 1\.996 s"):
        read(CLEAN, start=5.0)


def test_the_limits_lie_above_an_hour_of_seven_joints_at_1_khz():
    rows, width = 3_600_000, 1 + 4 * 7
    options.check_size(2 * rows, width, "lines")  # States and commands on rows of their own.
    assert rows * width * 2 * len("-1.234567890123456789e+00,") < options.MAX_BYTES  # UTF-16.


@hypothesis_settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    edits=strategies.lists(
        strategies.tuples(
            strategies.integers(0, 400),
            strategies.integers(0, 30),
            strategies.text(',;\t"\n\r\0.-e9:#é[ ', max_size=4),
        ),
        max_size=4,
    )
)
def test_a_damaged_file_gives_samples_in_order_or_a_message(tmp_path_factory, edits):
    text = lines(HEADER, *ROWS[:12])
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    path = tmp_path_factory.getbasetemp() / "damaged.csv"
    path.write_text(text, "utf-8")
    try:
        samples = read_log(path, settings())
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert (np.diff(samples.time) > 0).all() and len(samples.command) == len(samples.time)


NUMBERS = ("time=1", "position=2", "velocity=3", "torque=4")
HEADERLESS = {
    "plain": lines(*ROWS),
    "decimal commas": lines(*ROWS).replace(",", ";").replace(".", ","),
    "spaces": lines(*ROWS).replace(",", "   "),
    "tabs": lines(*ROWS).replace(",", "\t").encode("utf-16"),
    "a title": lines("Run 3, rig A", "", *ROWS),
    "a title about time": lines("Angle of the elbow over time", *ROWS),
    "comments": lines("# made by a script", *ROWS),
    "a header after all": lines("a,b,c,d", *ROWS),
    "our own header": CLEAN,
}


@pytest.mark.parametrize("form", HEADERLESS)
def test_columns_by_number(read, form):
    assert_same(read(HEADERLESS[form], *NUMBERS), SAMPLES)


def test_a_column_number_takes_a_unit_and_must_exist(read):
    text = scaled("", 1e3, DEGREE, 1, 1)
    assert_same(read(text, "time=1[ms]", "position=2[deg]", *NUMBERS[2:]), SAMPLES)
    for number in (0, 5):
        with pytest.raises(InputError, match=f"no column {number}: they count from 1 to 4"):
            read(text, *NUMBERS[:3], f"torque={number}")


def echoed(velocity=True, frame=""):
    """As `ros2 topic echo --csv` prints states whose names change their order."""
    for k in range(len(PAIR.time)):
        order = slice(None, None, (-1) ** k)
        arrays = [PAIR.position, PAIR.velocity if velocity else None, PAIR.command]
        cells = ["" if a is None else ",".join(map(repr, a[k, order].tolist())) for a in arrays]
        stamp = divmod(1_750_000_000 * 10**9 + 4_000_000 * k, 10**9)
        yield ",".join([*map(str, stamp), frame, *("a", "b")[order], *cells])


@pytest.mark.parametrize("velocity", [True, False])
@pytest.mark.parametrize("frame", ["", "base_link"])
def test_the_echo_of_a_topic(read, velocity, frame):
    rows, notes = list(echoed(velocity, frame)), []
    warning = "WARNING: topic [/joint_states] does not appear to be published yet"
    lost = "A message was lost!!!\n\ttotal count change:1\n\ttotal count: 1---"
    finger = f"1750000000,1,{frame},finger,0.5,,"
    text = lines(warning, rows[0], finger, *rows[1:9], lost, *rows[9:]) + rows[-1][:-9]
    samples = read(text, joints=settings("ab"), note=notes.append)
    assert_same(samples, PAIR, ["time", "position", "command", *["velocity"] * velocity], 1e-9)
    assert "`effort` is taken as the commanded torque" in notes[0] and "cut off" in notes[1]


def test_an_echo_with_a_short_array_is_not_guessed_at(read):
    rows = list(echoed())
    rows[5] = rows[5].rpartition(",")[0]
    with pytest.raises(InputError, match="line 6 is no JointState with a value for each name"):
        read(lines(*rows), joints=settings("ab"))


def test_a_word_in_an_echo_does_not_shift_its_numbers(read):
    rows = [f"100,{4_000_000 * k},,elbow,0.{k},0.5,1.25" for k in range(9)]
    assert len(read("\n".join(rows)).time) == 9
    rows[3] = rows[3].replace("0.3", "n/a")
    with pytest.raises(InputError, match="line 4 is no JointState"):
        read(lines(*rows))


def test_a_file_that_ends_in_a_quoted_line_break(read):
    text = lines(f"{HEADER},note", *(f"{row}," for row in ROWS[:-1])) + f'{ROWS[-1]},"a\nb\nc"'
    assert_same(read(text), SAMPLES)
