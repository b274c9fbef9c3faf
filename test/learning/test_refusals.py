"""Data that cannot support a policy are refused, each for its own cause."""

import dataclasses
import re

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from learning.scenes import changed, record, refusal, scene, write_files
from learning.strangers import stranger

from radp_ros.cli import main
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.learn import learn
from radp_ros.learning.validation.diagnosis import diagnose, thinnest
from radp_ros.policy.file import dumps, loads
from radp_ros.settings import Settings


def bad_log(kind):
    configured, sim, good = scene("reach", rig=True)
    if kind == "stuck":
        return record(configured, dataclasses.replace(sim, coulomb=50.0), 3)
    if kind == "feedback alone":
        return record(configured, dataclasses.replace(sim, start=(0.0,)), 4, size=0.0)
    if kind == "another run's torque":
        return dataclasses.replace(good, command=record(configured, sim, 8, seed=1).command)
    if kind == "far from the target":
        return record(changed(configured, target=-0.4), sim, 4, size=0.3)
    if kind == "40 samples":
        return good[:40]
    if kind == "reversed":
        return dataclasses.replace(good, command=-good.command)
    if kind == "clipped":
        return record(configured, dataclasses.replace(sim, saturation=2.8), 8)
    shift = {"torque 40 ms late": 20, "torque 0.2 s late": 100, "torque 0.2 s early": -100}[kind]
    return dataclasses.replace(good, command=np.roll(good.command, shift, axis=0))[100:-100]


@pytest.mark.parametrize(
    ("kind", "check", "words"),
    [
        ("stuck", "motion", "seems stuck"),
        ("feedback alone", "exploration", "Add a varying torque"),
        ("another run's torque", "torque", "in the same run"),
        ("far from the target", "coverage", "never passes its target"),
        ("40 samples", "samples", "there are 40"),
        ("reversed", "sign", "elbow.sign"),
        ("clipped", "saturation", r"about 2\.[789] N·m"),
        ("torque 40 ms late", "lag", "after the motion"),
        ("torque 0.2 s late", "lag", r"0\.(19|2) s after"),
        ("torque 0.2 s early", "lag", r"0\.21? s before"),
    ],
)
def test_a_bad_log_exits_with_its_own_cause(kind, check, words, tmp_path, capsys):
    samples, configured = bad_log(kind), scene("reach", rig=True)[0]
    error = refusal(samples, configured)
    assert error.check == check and re.search(words, error.message)
    assert main(write_files(tmp_path, samples, configured)) == 3
    assert re.search(words, " ".join(capsys.readouterr().err.split()))
    assert not (tmp_path / "policy.json").exists()
    shown = diagnose([samples], configured)
    assert len(shown.time) == len(shown.states) == len(shown.torque) > 30


@pytest.mark.parametrize("seed", range(8))
def test_feedback_against_pushes_from_outside_is_no_exploration(seed):
    joint = stranger(seed, pushes=0.6)
    assert refusal(joint.log("none", seed=seed), joint.settings).check == "exploration"


def test_a_cost_too_stiff_for_the_rate_names_the_rate_that_it_needs():
    configured, _, samples = scene("reach", rig=True)
    error = refusal(samples, changed(configured, cost_position=1e6, cost_velocity=1e3))
    assert (error.check, error.retry) == ("rate", False)
    assert float(re.search(r"needs about (\d+) Hz", error.message)[1]) > 500


def test_a_load_beyond_the_effort_limit_is_refused():
    configured, _, samples = scene("reach", rig=True)
    assert refusal(samples, changed(configured, max_effort=1.5)).check == "effort"


def test_a_missing_effort_is_named_where_it_is_needed():
    configured, _, samples = scene("reach")
    assert refusal(dataclasses.replace(samples, effort=None), configured).check == "effort"


def test_the_diagnosis_shows_the_excitation_and_the_thinnest_samples():
    configured, _, samples = scene("reach", rig=True)
    shown = diagnose([samples], configured)
    assert shown.excitation[2] > shown.excitation[6] > shown.least_excitation
    assert shown.explained == pytest.approx(shown.measured, abs=0.1)
    lower = dataclasses.replace(samples, position=samples.position - 0.4)
    assert thinnest([lower], configured.joints)[0, 0] > 0.3


DAMAGES = {
    "none": lambda values, random: values,
    "zero": lambda values, random: 0 * values,
    "huge": lambda values, random: 1e8 * values,
    "tiny": lambda values, random: 1e-200 * values,
    "noise": lambda values, random: random.normal(0.8, 0.5, values.shape),
    "holes": lambda values, random: np.where(random.random(values.shape) < 0.5, np.nan, values),
    "spikes": lambda values, random: np.where(random.random(values.shape) < 0.01, 1e300, values),
    "coarse": lambda values, random: np.round(values * 3) / 3,
    "backward": lambda values, random: values[::-1],
    "shuffled": lambda values, random: random.permutation(values),
}


@settings(max_examples=50, derandomize=True, deadline=None)
@example({"time": "tiny"}, {}, "none", 1500, 1)
@example({"time": "backward"}, {}, "none", 70, 1)
@given(
    st.dictionaries(
        st.sampled_from(["time", "position", "command", "velocity", "effort"]),
        st.sampled_from(sorted(DAMAGES)),
        max_size=2,
    ),
    st.dictionaries(
        st.sampled_from(["region_position", "region_velocity", "cost_position", "cost_velocity"])
        | st.sampled_from(["cost_effort", "kp", "kd", "rho", "uncertainty_gain", "rho_growth"]),
        st.sampled_from([1e-9, 1e-3, 1e3, 1e9]),
        max_size=1,
    ),
    st.sampled_from(["none", "effort", "actuator"]),
    st.sampled_from([0, 1, 70, 1500, 1500, 1500]),
    st.sampled_from([1, 1, 1, 2]),
)
def test_any_samples_give_a_refusal_or_a_policy_that_loads(damages, fields, kind, length, joints):
    configured, _, good = scene("reach")
    random, good = np.random.default_rng(0), good[:length]
    signals = {"velocity": 0 * good.position} | {
        k: v for k, v in vars(good).items() if isinstance(v, np.ndarray)
    }
    signals |= {name: DAMAGES[how](signals[name], random) for name, how in damages.items()}
    samples = Samples(**{k: np.tile(v, joints) if v.ndim > 1 else v for k, v in signals.items()})
    (joint,) = changed(configured, disturbance=kind, **fields).joints
    configured = Settings(tuple(dataclasses.replace(joint, name=f"j{k}") for k in range(joints)))
    try:
        loads(dumps(learn([samples], configured).policy))
    except NotLearnable as error:
        # A ValueError of our own making would be a bug in disguise.
        assert "broadcast" not in error.message and "shape" not in error.message
        diagnose([samples], configured), thinnest([samples], configured.joints)
