"""Which sections of a parameter file count, with real rclpy as the judge."""

import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from radp_ros import InputError
from radp_ros.settings.load import settings_from
from radp_ros.settings.parameter_file import read_values
from radp_ros.settings.parameter_file.node_names import NODES

TWO_ARMS = (Path(__file__).parents[1] / "cases/inputs/two_arms.yaml").read_text()
WHOLE = TWO_ARMS.partition("/left")[0]
JUDGE = """
import json, sys, rclpy
rclpy.init(args=[])
answers = []
for path, namespace, name in json.load(open(sys.argv[1])):
    node = rclpy.create_node(
        name, namespace=namespace, cli_args=["--ros-args", "--params-file", path],
        automatically_declare_parameters_from_overrides=True,
        start_parameter_services=False, enable_rosout=False,
    )
    answers.append({key: p.value for key, p in node.get_parameters_by_prefix("s").items()})
    node.destroy_node()
print(json.dumps(answers))
"""


def section(name, *lines):
    return f"{name}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


@pytest.fixture
def read(tmp_path):
    def read(text, namespace=None):
        (tmp_path / "arm.yaml").write_text(text)
        read.notes = []
        return settings_from(read_values(tmp_path / "arm.yaml", namespace, read.notes.append))

    return read


def random_file(rng):
    """Section k sets `s.k<k>`, and `s.last` to k, which shows who wins."""
    names = {}
    while len(names) < 8:
        parts = rng.choices(["left", "right", "*", "**"], k=rng.choice([0, 0, 1, 1, 2, 3]))
        parts.append(rng.choice([*NODES[:2], "*", "**", "**", "camera"]))
        names["/".join(parts)] = parts
    text = ""
    for k, (name, parts) in enumerate(names.items()):
        body = f"{{ros__parameters: {{s: {{k{k}: 1, last: {k}}}}}}}"
        root = "/" if name[0] == "*" or rng.random() < 0.7 else ""
        if len(parts) > 1 and rng.random() < 0.3:
            text += f'"{root}{"/".join(parts[:-1])}": {{"{parts[-1]}": {body}}}\n'
        else:
            text += f'"{root}{name}": {body}\n'
    return text


def test_sections_apply_as_in_rclpy(isolated_ros, tmp_path):
    rng, cases = random.Random(7), []
    for number in range(60):
        (path := tmp_path / f"{number}.yaml").write_text(random_file(rng))
        for _ in range(3):
            namespace = "/" + "/".join(rng.choices(["left", "right"], k=rng.randrange(4)))
            cases.append((str(path), namespace, rng.choice(NODES[:2])))
    (tmp_path / "cases.json").write_text(json.dumps(cases))
    command = [sys.executable, "-c", JUDGE, str(tmp_path / "cases.json")]
    output = subprocess.run(command, stdout=subprocess.PIPE, check=True, timeout=300).stdout
    answers = json.loads(output.splitlines()[-1])
    for (path, namespace, node), theirs in zip(cases, answers, strict=True):
        ours = read_values(path, namespace, node=node)
        assert ours == {f"s.{key}": value for key, value in theirs.items()}, (path, namespace, node)
    assert 1 < sum(map(len, answers)) / len(answers) < 5  # Some sections apply, and some do not.


@pytest.mark.parametrize("name", ["/left/controller_node", "/left/**", "left/*", "/**/left/**"])
def test_each_arm_gets_its_own_values(read, name):
    text = TWO_ARMS.replace("/left/controller_node", name)
    for namespace in ("right", "/right/", None, "/left_arm"):
        settings = read(text, namespace)
        assert (settings.joints[0].sign, settings.joints[0].max_effort) == (1, 15)
        assert settings.wiring.command_topic == "commands"
        assert len(read.notes) == 1 and f"`{name}` is left out" in read.notes[0]
    settings = read(text, "left")
    assert (settings.joints[0].sign, settings.joints[0].max_effort) == (-1, 60)
    assert settings.wiring.command_topic == "/left/effort_controller/commands"
    assert ["ros2 run --params-file" in note for note in read.notes] == [True] * ("_node" in name)


def test_other_nodes_sections_are_ignored_in_silence(read):
    text = WHOLE + section("/camera/**", "exposure: 3") + section("/**/driver", "joints: [a]")
    assert read(text) == read(WHOLE) == read(text, "arm") and not read.notes


@pytest.mark.parametrize("name", ["/left/**", "/left/learner_node", "/*/controller_node"])
def test_a_file_that_is_complete_in_one_namespace_opens(read, name):
    text = WHOLE.replace("/**", name) + section("/camera/other/**", "exposure: 3")
    assert read(WHOLE) == read(text) and "where alone it is complete" in read.notes[0]


def test_a_file_that_knows_of_no_namespace_serves_any(read):
    assert read(WHOLE.replace("/**", "controller_node"), "right") == read(WHOLE)


def test_an_arm_never_stands_in_for_another(read):
    left, right = (WHOLE.replace("/**", f"/{side}/**") for side in ("left", "right"))
    with pytest.raises(InputError, match=r"namespace `/right`\. Choose among `/left`"):
        read(left, "right")
    with pytest.raises(InputError, match="among `/left`, `/right` with `--namespace`"):
        read(left + right)
    with pytest.raises(InputError, match="Choose among `/`, `/left`"):
        read(WHOLE.replace("/**", "controller_node") + left, "right")
    with pytest.raises(InputError, match="not a ROS namespace"):
        read(WHOLE, "**")


def test_what_the_only_arm_lacks_is_named(read):
    with pytest.raises(InputError, match=r"`elbow\.initial\.kd` must be set"):
        read(WHOLE.replace("/**", "/left/**").replace(", kd: 0.5", ""))


@pytest.mark.parametrize("null", ["null", "~", "NULL"])
def test_null_is_no_service(read, tmp_path, null):
    assert not read(f"{WHOLE}    brake_service: {null}\n").wiring.brake_service
    as_ros_reads_it = {**read_values(tmp_path / "arm.yaml"), "brake_service": null}
    assert settings_from(as_ros_reads_it) == read(WHOLE)
