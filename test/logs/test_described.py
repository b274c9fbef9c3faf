"""Logs of an arm with a description: prismatic joints, and joints that are only measured."""

import numpy as np
import pytest
from logs.motions import assert_same, swing

from radp_ros import InputError
from radp_ros.logs import LogOptions, read_log
from radp_ros.logs.tables.columns import parse_mapping
from radp_ros.settings.load import settings_from

NAMES = ("rail", "elbow")
SAMPLES = swing(1.0, joints=2)
WRIST = 0.3 * SAMPLES.time
TABLE = np.column_stack([SAMPLES.time, SAMPLES.position, SAMPLES.command, WRIST])
SIGNALS = ("time", "position", "command")


@pytest.fixture
def read(tmp_path):
    joints = [("rail", "prismatic"), ("elbow", "revolute"), ("wrist", "revolute")]
    urdf = "".join(
        f'<link name="{k + 1}"/><joint name="{name}" type="{kind}"><parent link="{k}"/>'
        f'<child link="{k + 1}"/><limit lower="-2" upper="2" effort="20" velocity="9"/></joint>'
        for k, (name, kind) in enumerate(joints)
    )
    (tmp_path / "arm.urdf").write_text(f'<robot name="a"><link name="0"/>{urdf}</robot>')
    arm = settings_from({"joints": list(NAMES), "description_file": str(tmp_path / "arm.urdf")})

    def read(log, table=None, *columns):
        read.notes = []
        if table is not None:
            np.savetxt(tmp_path / "log.csv", table, "%s", ",", header=log, comments="")
            log = tmp_path / "log.csv"
        mapping = parse_mapping(columns, NAMES, ["wrist"])
        return read_log(log, arm, LogOptions(mapping, note=read.notes.append))

    return read


def test_units_of_length_and_a_measured_joint(read):
    header = "time,rail/position [mm],elbow/position,rail/torque [N],elbow/torque,q3"
    samples = read(header, TABLE * [1, 1e3, 1, 1, 1, 180 / np.pi], "wrist/position=q3[deg]")
    assert_same(samples, SAMPLES, SIGNALS)
    np.testing.assert_allclose(samples.others["wrist"], WRIST)
    assert not read.notes


@pytest.mark.parametrize(("unit", "message"), [("", "`mm` or `m`"), ("[deg]", "unit of length")])
def test_a_slide_that_is_not_in_metres_is_asked_about(read, unit, message):
    header = f"time,rail/position{unit},elbow/position,rail/torque,elbow/torque,q3"
    with pytest.raises(InputError, match=message):
        read(header, TABLE * [1, 1e3, 1, 1, 1, 1])


def test_a_joint_that_the_log_lacks_gets_a_note(read):
    samples = read("time,rail/position,elbow/position,rail/torque,elbow/torque,q3", TABLE)
    assert not samples.others and "no positions of `wrist`" in read.notes[0]


def test_a_row_for_each_joint(read):
    rows = [
        row
        for time, rail, elbow, force, torque, wrist in TABLE.tolist()
        for row in (
            [time, "rail", rail, force],
            [time, "elbow", elbow, torque],
            [time, "wrist", wrist, 0],
        )
    ]
    samples = read("time,joint,position,torque", rows)
    assert_same(samples, SAMPLES, SIGNALS)
    np.testing.assert_allclose(samples.others["wrist"], WRIST)


def test_a_bag_in_which_another_driver_reports_the_measured_joint(read, tmp_path):
    from logs import bags

    slow = zip(bags.stamps(SAMPLES)[::10], WRIST[::10], strict=True)
    messages = [
        ("/joint_states", at, bags.joint_state(0, ["wrist"], [angle])) for at, angle in slow
    ]
    messages += bags.states(SAMPLES, NAMES) + bags.commanded(SAMPLES, NAMES)
    samples = read(bags.write_bag(tmp_path / "bag", messages))
    assert_same(samples, SAMPLES)
    np.testing.assert_allclose(samples.others["wrist"][:240], WRIST[:240], atol=2e-4)
