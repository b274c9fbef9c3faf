"""Bags give the samples that were recorded, however the topics are arranged."""

import re

import numpy as np
import pytest
from logs import bags
from logs.motions import assert_same, settings, swing, values

from radp_ros import InputError, NotLearnable
from radp_ros.logs import LogOptions, options, read_log
from radp_ros.settings.load import settings_from

ONE, TWO = swing(0.8), swing(0.8, joints=2)
NAMES = ("shoulder", "elbow")


@pytest.fixture
def read(tmp_path):
    def read(messages, joints=None, **more):
        path = tmp_path / "bag"
        if not path.exists():
            bags.write_bag(path, messages)
        return read_log(path, joints or settings(), LogOptions(**more))

    return read


def answers(samples, message, topic="/effort_controller/commands", delay=500_000):
    jitter = np.random.default_rng(0).integers(-300_000, 300_000, len(samples.time))
    rows = zip(bags.stamps(samples), jitter, samples.command, strict=True)
    return [(topic, stamp + delay + late, message(stamp, torque)) for stamp, late, torque in rows]


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_folder_its_file_and_a_folder_without_metadata_agree(tmp_path, storage):
    messages = bags.states(TWO, NAMES) + bags.commanded(TWO, NAMES)
    folder = bags.write_bag(tmp_path / "bag", messages, storage)
    joints = settings(NAMES, disturbance="effort")
    for path in (folder, *folder.iterdir()):
        assert_same(
            read_log(path, joints),
            TWO,
            ["time", "position", "velocity", "command", "effort"],
            within=0,
        )
    (folder / "metadata.yaml").unlink()
    assert_same(read_log(folder, joints), TWO)


def test_only_exploration_is_taken_from_a_whole_run(read):
    messages = bags.commanded(ONE, phase=lambda k: "explore" if 50 <= k < 150 else "run")
    assert_same(read(messages), ONE[50:150], ["position", "command"])


@pytest.mark.parametrize("delay", [200_000, 2_100_000, 3_200_000])
def test_a_drivers_commands_are_paired_and_scaled(read, delay):
    commands = answers(TWO, lambda _, torque: bags.float_array(-8 * torque), delay=delay)
    assert_same(read(bags.states(TWO, NAMES) + commands, settings(NAMES, scale=8, sign=-1)), TWO)


def test_commands_by_name(read):
    def message(stamp, torque):
        return bags.joint_state(0, NAMES[::-1], effort=torque[::-1])

    messages = bags.states(TWO, NAMES) + answers(TWO, message, "/joint_command")
    assert_same(read(messages, settings(NAMES), commands="joint_command"), TWO)


def test_one_command_topic_per_joint(read):
    messages = bags.states(TWO, NAMES)
    for j, name in enumerate(NAMES):
        messages += answers(TWO, lambda _, torque, j=j: bags.number(torque[j]), f"/{name}/force")
    joints = settings_from({**values(NAMES), "command_topic": "/{joint}/force"})
    assert_same(read(messages, joints), TWO)


def test_commands_on_their_own_clock_are_averaged(read):
    sent = np.arange(-5, 900) * 0.00097
    commands = [("/commands", bags.EPOCH + round(t * 1e9), bags.float_array([t])) for t in sent]
    middle = ONE.time + 0.0001 + 0.002 - 0.00097 / 2
    np.testing.assert_allclose(read(bags.states(ONE) + commands).command[:, 0], middle, atol=5e-5)


def test_joints_split_over_messages_among_others(read):
    messages = answers(TWO, lambda _, torque: bags.float_array(torque))
    for k, stamp in enumerate(bags.stamps(TWO)):
        for j, name in enumerate(NAMES):
            names, position = ["wheel", name], [9.0, TWO.position[k, j]]
            order = slice(None, None, (-1) ** k)
            state = bags.joint_state(stamp, names[order], position[order])
            messages.append(("/joint_states", stamp + j, state))
        messages.append(("/joint_states", stamp + 2, bags.joint_state(stamp, ["finger"], [0.0])))
    samples = read(messages, settings(NAMES))
    assert_same(samples, TWO, ["time", "position", "command"])
    assert samples.velocity is None


def test_zero_stamps_fall_back_on_the_time_of_recording(read):
    messages = answers(ONE, lambda _, torque: bags.float_array(torque))
    for stamp, position in zip(bags.stamps(ONE), ONE.position, strict=True):
        messages.append(("/joint_states", stamp, bags.joint_state(0, ["elbow"], position)))
    notes = []
    assert_same(read(messages, note=notes.append), ONE, ["time", "position", "command"])
    assert any("stamps do not advance" in note for note in notes)


def test_two_robots_need_a_choice(read):
    other = swing(0.8, seed=1)
    messages = []
    for space, samples in (("/left", ONE), ("/right", other)):
        messages += bags.states(samples, topic=f"{space}/joint_states")
        messages += bags.commanded(samples, topic=f"{space}/radp/commanded")
    with pytest.raises(InputError, match="Choose with `--commands`"):
        read(messages)
    assert_same(read(messages, commands="/right/radp/commanded"), other)


@pytest.mark.parametrize(
    ("topic", "length", "names", "message"),
    [
        ("/commands", 2, ["elbow"], "carries 2 values"),
        ("/position_controller/commands", 1, ["elbow"], "does not sound like torque"),
        ("/commands", 1, ["knee"], "no states of `knee`.*joints `elbow`"),
    ],
)
def test_commands_that_may_not_be_ours_are_refused(read, topic, length, names, message):
    commands = answers(ONE, lambda *_: bags.float_array([0.0] * length), topic)
    with pytest.raises(InputError, match=message):
        read(bags.states(ONE) + commands, settings(names))


def test_no_commands_is_a_refusal_with_the_contents(read):
    with pytest.raises(NotLearnable, match=r"`/joint_states` \(200 JointState.*`elbow`"):
        read(bags.states(ONE))


def test_too_many_messages_are_refused(read, monkeypatch):
    monkeypatch.setattr(options, "MAX_ROWS", 399)
    with pytest.raises(InputError, match="more than 399 messages"):
        read(bags.states(ONE) + bags.commanded(ONE))


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_a_cut_off_bag_gets_a_message(tmp_path, storage):
    folder = bags.write_bag(tmp_path / "bag", bags.commanded(ONE), storage)
    [file] = folder.glob("bag*")
    file.write_bytes(file.read_bytes()[:9000])
    with pytest.raises(InputError, match="cannot be read as a ROS 2 bag"):
        read_log(folder, settings())


QOS = "- {history: 1, depth: 7, reliability: 1, durability: 2, deadline: {sec: 0, nsec: 0}, "
QOS += "lifespan: {sec: 0, nsec: 0}, liveliness: 1, liveliness_lease_duration: {sec: 0, nsec: 0}, "
QOS += "avoid_ros_namespace_conventions: false}"
STALE = {
    "another QoS": lambda text: text.replace("profiles: ''", f"profiles: '{QOS}'"),
    "another hash": lambda text: text.replace("RIHS01_", "RIHS01_0"),
    "no counts": lambda text: text.replace("message_count: 200", "message_count: 0"),
    "no storage": lambda text: re.sub("storage_identifier: .*", "storage_identifier: ''", text),
    "a renamed file": lambda text: text.replace("- bag.", "- old."),
    "a later version": lambda text: text.replace("version: 8", "version: 12"),
    "cut off": lambda text: text[:200],
    "empty": lambda _: "",
}


@pytest.mark.parametrize("fault", STALE)
@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_the_storage_files_count_where_the_metadata_disagrees(tmp_path, storage, fault):
    folder = bags.write_bag(tmp_path / "bag", bags.states(ONE) + bags.commanded(ONE), storage)
    text = (folder / "metadata.yaml").read_text()
    assert STALE[fault](text) != text
    (folder / "metadata.yaml").write_text(STALE[fault](text))
    assert_same(read_log(folder, settings()), ONE)


@pytest.mark.parametrize("mode", ["FILE", "MESSAGE"])
def test_a_compressed_bag_with_another_qos(tmp_path, mode):
    folder = bags.write_bag(
        tmp_path / "bag", bags.states(ONE) + bags.commanded(ONE), "SQLITE3", mode
    )
    metadata = folder / "metadata.yaml"
    metadata.write_text(STALE["another QoS"](metadata.read_text()))
    assert_same(read_log(folder, settings()), ONE)


def test_an_array_shorter_than_name_gets_a_note(read):
    messages, notes = answers(ONE, lambda _, torque: bags.float_array(torque)), []
    for stamp, position, velocity in zip(bags.stamps(ONE), ONE.position, ONE.velocity, strict=True):
        state = bags.joint_state(stamp, ["elbow", "finger"], [*position, 0.0], velocity)
        messages.append(("/joint_states", stamp, state))
    assert_same(read(messages, note=notes.append), ONE)
    assert "in 200 messages on `/joint_states`, `velocity` is shorter than `name`" in notes[0]
