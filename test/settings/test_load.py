"""Parameter files as people write them."""

import textwrap

import pytest
from hypothesis import given, strategies
from hypothesis import settings as hypothesis_settings
from logs.motions import settings, values

from radp_ros import InputError
from radp_ros.settings.load import load_settings, read_values, settings_from, simulation_from

CLEAN = """\
/**:
  ros__parameters:
    joints: [elbow]
    elbow:
      target: 0.0  # ± 0°
      limits: {lower: -3.0, upper: 3.0, velocity: 12.0, effort: 15.0}
      region: {position: 0.6, velocity: 3.0}
      cost: {position: 100.0, velocity: 1.0, effort: 1.0}
      initial: {kp: 4.0, kd: 0.5}
"""


def section(node, line):
    return f"{node}:\n  ros__parameters:\n    {line}\n"


SAME = {
    "clean": CLEAN,
    "integers": CLEAN.replace(".0", ""),
    "exponents": CLEAN.replace("100.0", "1e2").replace("0.5", "5E-1"),
    "quoted": CLEAN.replace("100.0", '"100"'),
    "dotted": CLEAN.replace("initial: {kp: 4.0, kd: 0.5}", "initial.kp: 4\n      initial.kd: .5"),
    "one name": CLEAN.replace("[elbow]", "elbow"),
    "node name": CLEAN.replace("/**", "/arm/controller_node"),
    "namespace": "arm:\n" + textwrap.indent(CLEAN.replace("/**", "learner_node"), "  "),
    "override": CLEAN.replace("kp: 4.0", "kp: 9") + section("learner_node", "elbow.initial.kp: 4"),
    "others' nodes": CLEAN + section("controller_manager", "joints: [a, b]"),
    "ROS's own": CLEAN + "    use_sim_time: true\n    qos_overrides./a.publisher.depth: 1\n",
    "document marks": f"---\n{CLEAN}...\n",
    "anchors": section("x", "a: &a {kp: 4, kd: 9}") + CLEAN.replace("kp: 4.0,", "<<: *a,"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "cp1252")},
}
REFUSED = {
    "no parameters": "",
    "not under `ros__parameters`": CLEAN.replace("ros__", "ros_"),
    "only for `my_node`": CLEAN.replace("/**", "my_node"),
    "Did you mean `controller_node`": CLEAN + section("controler_node", "autostart: true"),
    "line 5 .*tab": CLEAN.replace("      target", "\ttarget"),
    "set twice, on lines 5 and 10": CLEAN + "    elbow.target: 0.1\n",
    "differs between": CLEAN.replace("/**", "learner_node") + section("/**", "elbow.target: 1"),
    "Did you mean `elbow.limits.velocity`": CLEAN.replace("velocity: 12", "velocty: 12"),
    "Did you mean `elbow.initial.kp`": CLEAN + "      kp: 3\n",
    "Did you mean `autostart`": CLEAN + "      autostart: true\n",
    "Did you mean `sim.rate`": CLEAN + "    sim: {rte: 100}\n",
    "not `Joints`": CLEAN.replace("joints", "Joints"),
    "`elbow` is not among the `joints`": CLEAN.replace("[elbow]", "[knee]"),
    "twice": CLEAN.replace("[elbow]", "[elbow, elbow]"),
    "`elbow.initial.kd` must be set": CLEAN.replace(", kd: 0.5", ""),
    "is a group": CLEAN.replace("{position: 0.6, velocity: 3.0}", "0.6"),
    "decimal point and not a comma": CLEAN.replace("0.6", "0,6"),
    "Write a decimal point": CLEAN.replace("target: 0.0", "target: 0,5"),
    "number in rad, not `45 deg`": CLEAN.replace("target: 0.0", "target: 45 deg"),
    "octal": CLEAN.replace("15.0", "015"),
    "must be finite": CLEAN.replace("15.0", ".inf"),
    "not `True`": CLEAN.replace("15.0", "yes"),
    "must be above 0": CLEAN.replace("15.0", "-15"),
    "one of `1`, `-1`": CLEAN + "      sign: 0\n",
    "true or false": CLEAN + "    autostart: 1\n",
    "whole number": CLEAN + "    seed: 1.5\n",
    "inside the limits": CLEAN.replace("target: 0.0", "target: 45"),
    "must be below": CLEAN.replace("upper: 3.0", "upper: -3.0"),
    "safe_effort.*must be within": CLEAN + "      safe_effort: -16\n",
    "constant ρ": CLEAN + "      disturbance: actuator\n      rho_growth: 1\n",
    "must not be above": CLEAN + "    learning: {first_degree: 6, last_degree: 4}\n",
    "larger than 256 KiB": CLEAN + "#" * 2**18,
    "nested too deeply": "a: &a {b: *a}",
    "more than 20000 values": "a0: &a0 {x: 1}\n"
    + "".join(f"a{k + 1}: &a{k + 1} {{x: *a{k}, y: *a{k}}}\n" for k in range(40)),
}


def load(folder, content):
    path = folder / "arm.yaml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(path)


@pytest.mark.parametrize("form", SAME)
def test_each_form_gives_the_same_settings(tmp_path, form):
    assert repr(load(tmp_path, SAME[form])) == repr(settings())


@pytest.mark.parametrize("message", REFUSED)
def test_a_refusal_names_the_file_and_the_cause(tmp_path, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(tmp_path, REFUSED[message])
    assert "arm.yaml" in str(refusal.value) and "\n" not in str(refusal.value)


@pytest.mark.parametrize("name", ["on", "1", "arm.elbow", "sim"])
def test_any_name_is_a_name(tmp_path, name):
    assert load(tmp_path, CLEAN.replace("elbow", name)).names == (name,)


def test_a_region_may_reach_beyond_the_limits():
    assert settings(region__position=9).joints[0].region_position == 9


def test_actuators_lag_on_all_joints_or_none():
    with pytest.raises(InputError, match="`a` only"):
        settings_from({**values("ab"), "a.disturbance": "actuator"})


def test_a_list_of_numbers_may_be_one_number():
    assert simulation_from({"sim.start": 1}).start == (1.0,)


@hypothesis_settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    start=strategies.integers(0, len(CLEAN)),
    length=strategies.integers(0, 20),
    new=strategies.text(" \n\t:,[]{}&*!|-#.'\"e1\0", max_size=5),
)
def test_a_damaged_file_gives_sound_settings_or_a_message(tmp_path_factory, start, length, new):
    try:
        loaded = load(tmp_path_factory.getbasetemp(), CLEAN[:start] + new + CLEAN[start + length :])
    except InputError as error:
        assert "\n" not in str(error)
    else:
        assert all(j.lower < j.target < j.upper and j.max_effort > 0 for j in loaded.joints)


def test_files_are_found_beside_the_configuration(tmp_path, monkeypatch):
    path = tmp_path / "robot" / "arm.yaml"
    path.parent.mkdir()
    path.write_text("/**: {ros__parameters: {description_file: a.urdf, sim: {model: a.urdf}}}")
    beside = path.with_name("a.urdf")
    monkeypatch.chdir(tmp_path)
    assert read_values(path) == {"description_file": str(beside), "sim.model": "a.urdf"}
    beside.touch()
    assert read_values(path)["sim.model"] == str(beside)
    (tmp_path / "a.urdf").touch()
    assert read_values(path)["sim.model"] == "a.urdf"
