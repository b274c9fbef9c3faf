"""A policy's file is enough to run it, and is untrusted."""

import json
import re
import shutil
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from learning.scenes import changed, learned, scene

import radp_ros
from radp_ros.errors import InputError
from radp_ros.policy.file import FORMAT_VERSION, MOST_BYTES, dumps, loads, misfit, save_policy

STORED = Path(__file__).parent / "stored"
MANUAL = (Path(__file__).parents[2] / "docs" / "policy.md").read_text(encoding="utf-8")
TORQUES = json.loads((STORED / "torques.json").read_text())
LATEST = [name for name in TORQUES if name.startswith(f"policy_{FORMAT_VERSION}")]


@cache
def text_of(name):
    return dumps(learned(name).policy)


def stored(name):
    if "described" in name:
        pytest.importorskip("pinocchio")
    return (STORED / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["wide", "slow_actuator"])
def test_a_saved_policy_gives_the_same_torques(name, tmp_path):
    policy = learned(name).policy
    save_policy(policy, tmp_path / "policy.json")
    loaded = radp_ros.load_policy(tmp_path / "policy.json")
    assert dumps(loaded) == dumps(policy)
    for position, velocity, effort in np.random.default_rng(0).normal(0, 3, (30, 3, 1)):
        for robust in (True, False):
            torque = loaded.torque(position, velocity, robust, effort)
            assert torque == pytest.approx(policy.torque(position, velocity, robust, effort), 1e-12)


def paths_in(value, path=()):
    yield path
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(min(len(value), 2)):
            yield from paths_in(value[key], (*path, key))


JUNK = [None, True, "x", -1, 0, 1, 13, 2**70, 1e29, -1e29, 1e-300, float("nan"), float("inf")]
JUNK += [[], [[]], [0], [[0]], [[[1]]], [1, [1]], [1.5, 2.5], {}, {"a": 1}, "remove", "repeat"]


@pytest.mark.parametrize("name", LATEST)
@settings(max_examples=120)
@given(st.integers(0, 10**6), st.sampled_from(JUNK))
def test_a_damaged_policy_is_rejected_or_gives_torques_inside_its_limit(name, where, junk):
    document = json.loads(stored(name))
    paths = list(paths_in(document))[1:]
    *parents, last = paths[where % len(paths)]
    holder = document
    for key in parents:
        holder = holder[key]
    if junk == "remove":
        del holder[last]
    else:
        holder[last] = [holder[last]] * 2 if junk == "repeat" else junk
    try:
        policy = loads(json.dumps(document))
    except InputError:
        return
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        limits = np.array([joint.max_effort for joint in policy.joints])
        for values in (0.8, 0.0, 0.0), (-40.0, 900.0, 50.0):
            state = np.outer(values, np.ones(len(limits)))
            for reference in (None, state / 2):
                torque = policy.torque(*state[:2], effort=state[2], reference=reference)
                assert torque.shape == limits.shape and np.all(abs(torque) <= limits)
            if policy.arm is None:
                policy.point.attracts(*state)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "not valid JSON"),
        ("[]", "not a JSON object"),
        ("{}", "no format_version"),
        ('{"format_version": 3}', "format_version 3"),
        ('{"format_version": 1, "format_version": 1}', "twice"),
        ('{"format_version": 1, "run": "a", "serial": 0, "places": []}', "places"),
        ("[" * 100_000, "not valid JSON"),
        (" " * (MOST_BYTES + 1), "limit"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_no_policy_is_rejected_with_its_cause(text, cause):
    with pytest.raises(InputError, match=cause):
        loads(text)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_is_the_same_policy(encoding, tmp_path):
    text = json.dumps(json.loads(text_of("reach")), indent=2, sort_keys=True, ensure_ascii=False)
    (tmp_path / "p.json").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert dumps(radp_ros.load_policy(tmp_path / "p.json")) == text_of("reach")


@pytest.mark.parametrize(
    ("other", "cause"),
    [({"name": "knee"}, "knee"), ({"scale": 2.0}, "elbow.scale"), ({"sign": -1}, "elbow.sign")],
)
def test_a_policy_for_another_driver_does_not_fit(other, cause):
    policy, configured = learned("reach").policy, scene("reach")[0]
    assert misfit(policy, configured.joints) is None
    assert cause in misfit(policy, changed(configured, **other).joints)


@pytest.mark.parametrize("position", [[np.nan], [0.0, 0.0], "up", None, [[0.0]]])
def test_torque_names_a_bad_argument(position):
    with pytest.raises(InputError, match="position must hold one finite number"):
        learned("reach").policy.torque(position, [0.0])


def test_a_policy_for_an_actuator_asks_for_the_effort():
    with pytest.raises(InputError, match="effort"):
        learned("slow_actuator").policy.torque([0.8], [0.0])


def test_whole_numbers_may_be_written_with_a_point():
    document = json.loads(text_of("reach"), parse_int=float)
    assert dumps(loads(json.dumps(document))) == text_of("reach")


@pytest.mark.parametrize("name", TORQUES)
def test_a_stored_policy_of_each_version_gives_the_torques_that_it_always_gave(name):
    policy = loads(stored(name))
    for row in TORQUES[name]:
        for law in ("robust", "optimal"):
            state = row["position"], row["velocity"], law == "robust", row["effort"]
            assert policy.torque(*state, row.get("reference")) == pytest.approx(row[law], rel=1e-10)


def contains(new, old):
    if isinstance(old, dict):
        return all(key in new and contains(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(contains, new, old))
    return new == old


@pytest.mark.parametrize("name", TORQUES)
def test_it_is_saved_again_with_nothing_lost(name):
    old = json.loads(stored(name)) | {"format_version": FORMAT_VERSION}
    assert contains(json.loads(dumps(loads(stored(name)))), old)


@pytest.mark.parametrize("name", [name for name in TORQUES if "described" not in name])
def test_the_manuals_code_gives_them_too(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(STORED / name, "policy.json")
    usage, reader = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    names = {}
    exec(reader if "arm" in name else usage + reader, names)
    for row in TORQUES[name]:
        torque = names["torque_from_json"](row["position"], row["velocity"], row["effort"])
        assert torque == pytest.approx(row["robust"], rel=1e-10)


def keys_in(value):
    if isinstance(value, dict):
        for key, inner in value.items():
            yield key
            yield from () if key == "joints" else keys_in(inner)
    elif isinstance(value, list):
        for inner in value:
            yield from keys_in(inner)


@pytest.mark.parametrize("name", LATEST)
def test_the_manual_names_every_key(name):
    keys = set(keys_in(json.loads(dumps(loads(stored(name))))))
    assert [key for key in keys if f"`{key}`" not in MANUAL] == []
