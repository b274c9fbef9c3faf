"""What release 6e80cea offered and wrote still works. Never edit a file in samples/."""

import dataclasses
import importlib
import inspect
import json
import operator
from pathlib import Path

import pytest

import radp_ros
from radp_ros.cli import build_parser, main
from radp_ros.settings.load import definitions, load_settings
from radp_ros.settings.parameter import parameters_of

SAMPLES = Path(__file__).parent / "samples"
TORQUES, SETTINGS, PUBLIC = (
    json.loads((SAMPLES / f"{name}.json").read_text()) for name in ("torques", "settings", "public")
)


def torque(policy, row, law):
    return policy.torque(row["position"], row["velocity"], law == "robust", row["effort"])


@pytest.mark.parametrize("law", ["robust", "optimal"])
@pytest.mark.parametrize("name", [name for name in TORQUES if name.startswith("policy")])
def test_a_policy_gives_the_same_torques(name, law):
    policy = radp_ros.load_policy(SAMPLES / name)
    for row in TORQUES[name]:
        assert torque(policy, row, law) == pytest.approx(row[law], rel=1e-10)


def test_a_recording_teaches_the_same_law(tmp_path):
    log, config = SAMPLES / "recording_1_reach.csv", SAMPLES / "configuration_1_reach.yaml"
    assert main(["learn", str(log), "--config", str(config), "--out", f"{tmp_path}/p.json"]) == 0
    policy = radp_ros.load_policy(tmp_path / "p.json")
    for row in TORQUES[log.name]:
        assert torque(policy, row, "robust") == pytest.approx(row["robust"], rel=0.01, abs=0.01)


@pytest.mark.parametrize("name", SETTINGS)
def test_a_configuration_means_the_same(name):
    settings = load_settings(SAMPLES / name)
    parts = [(f"{joint.name}.", joint) for joint in settings.joints]
    parts += [("", part) for part in vars(settings).values() if dataclasses.is_dataclass(part)]
    values = {
        prefix + parameter.key: getattr(part, field)
        for prefix, part in parts
        for field, parameter in parameters_of(type(part)).items()
    }
    assert {key: values[key] for key in SETTINGS[name]} == SETTINGS[name]


@pytest.mark.parametrize("name", PUBLIC["python"])
def test_a_function_takes_the_same_arguments_in_the_same_order(name):
    module, attribute = name.split(":")
    function = operator.attrgetter(attribute)(importlib.import_module(module))
    if then := PUBLIC["python"][name]:
        now = [key for key in inspect.signature(function).parameters if not key.startswith("_")]
        assert now[: len(then)] == then
    assert callable(function)


@pytest.mark.parametrize("command", PUBLIC["commands"])
def test_a_command_has_the_same_flags(command, capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args([command, "--help"])
    words = capsys.readouterr().out.translate(str.maketrans("[],", "   ")).split()
    assert set(PUBLIC["commands"][command]) <= set(words)


def test_no_parameter_is_gone():
    assert set(PUBLIC["parameters"]) <= set(definitions(["j"], simulation=True))


def test_no_topic_or_service_is_gone():
    reference = (Path(__file__).parents[2] / "docs" / "reference.md").read_text(encoding="utf-8")
    assert [
        n for n, kind in PUBLIC["channels"].items() if f"`{n}` | {kind} " not in reference
    ] == []
