"""What a caller may pass, and the message for what they may not."""

import subprocess
import sys
from functools import cache

import numpy as np
import pytest
from adp.systems import ARM_INPUT, REACH, arm_drift, arm_run

from radp_ros import InputError, adp


def learn(**changes):
    time, states, inputs = arm_run()
    given = {"time": time, "states": states, "inputs": inputs, **REACH, "degree": 2}
    altered = {name: changes.pop(name)(given[name]) for name in {*changes} & {*vars(arm_run())}}
    return adp.learn(**{**given, **altered, **changes})


@cache
def plain():
    return learn()


def spoiled(values):
    return np.where(np.arange(len(values))[:, None] == 17, np.nan, values)


def test_the_public_names():
    assert dir(adp) == ["HiddenBounds", "learn", "learn_unmatched", "make_robust", "solve_model"]
    assert all(getattr(adp, name).__name__ == name for name in adp.__all__)
    assert not hasattr(adp, "nothing")


def test_a_basis_is_imported_without_scipy():
    code = "import sys, radp_ros.adp.core.basis; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    "changes",
    [
        {"states": np.ndarray.tolist, "inputs": np.ravel},
        {"states": np.asfortranarray, "time": lambda time: time[:, None]},
        {"states": np.float32},
        {"time": lambda time: time + 1.8e9},
        {"time": lambda time: time + 10 * (np.arange(len(time)) // 1000)},
        {"state_cost": np.diag([100, 1]), "input_cost": [[1]]},
        {"state_cost": lambda x: 100 * x[:, 0] ** 2 + x[:, 1] ** 2},
        {"state_cost": [1e8, 1e6], "input_cost": 1e6},
        {"initial": lambda x: -4 * x[:, 0] - x[:, 1]},
        {"degree": np.array([2])},
    ],
)
def test_other_ways_to_say_the_same_give_the_same_policy(changes):
    np.testing.assert_allclose(learn(**changes).gain, plain().gain, rtol=2e-3)


def test_results_keep_the_leading_axes_and_arguments_are_left_alone():
    states = np.full((3, 4, 2), 0.1)
    assert plain().policy(states).shape == (3, 4, 1)
    assert plain().value(states).shape == plain().explored(states).shape == (3, 4)
    assert plain().policy(np.empty((0, 2))).shape == (0, 1)
    assert plain().policy([0, 0]).tolist() == [0]
    assert isinstance(plain().value([0.1, 0]), float)
    assert np.all(states == 0.1)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"states": np.transpose}, "Transpose it"),
        ({"states": spoiled}, "states is not finite at index 17"),
        ({"states": lambda x: x + 0j}, "real numbers"),
        ({"states": lambda x: [[1, 2], [3]]}, "rows of one length"),
        ({"inputs": lambda u: u[1:]}, "one row per sample"),
        ({"time": lambda time: 0.002}, "one stamp per sample"),
        ({"time": lambda time: -time}, "time must rise"),
        ({"time": lambda time: time.round(2)}, "time must rise"),
        ({"disturbance": np.zeros((6000, 2))}, r"needs \(6000, 1\)"),
        ({"state_cost": [1, 2, 3]}, "one weight, 2 of them"),
        ({"state_cost": [1, -1]}, "negative for none"),
        ({"state_cost": 0}, "positive for some"),
        ({"state_cost": lambda x: x @ x}, "points at once"),
        ({"state_cost": lambda x: x[0] ** 2 + x[1] ** 2}, r"x\[:, 0\] for x\[0\]"),
        ({"state_cost": lambda x: 1 + x[:, 0] ** 2}, "zero at x = 0"),
        ({"input_cost": 0}, "must be positive"),
        ({"initial": [1, 2, 3]}, r"of shape \(1, 2\)"),
        ({"degree": 1}, "from 2 up"),
        ({"degree": 2.5}, "whole number"),
        ({"degree": 500}, "limits are 400 functions"),
        ({"degree": range(2, 10**12)}, "at most 100"),
        ({"value_basis": np.square}, "both"),
        ({"value_basis": np.square, "policy_basis": "linear"}, "must be a function"),
        ({"value_basis": lambda x: np.tile(x, 300), "policy_basis": np.sin}, "600 functions"),
        ({"window": 0.002}, "must span 6 samples"),
        ({"residual": -1}, "at least 0"),
    ],
)
def test_a_bad_argument_to_learn_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        learn(**changes)


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ((lambda x: x + 1, ARM_INPUT, [1, 1]), "zero at x = 0"),
        ((arm_drift, [0, 1, 0], [1, 1]), r"needs \(2, m\)"),
        ((arm_drift, lambda x: [0, 1], [1, 1]), "points at once"),
        ((arm_drift, ARM_INPUT, [1, -1]), "positive half-width"),
        ((arm_drift, ARM_INPUT, [[-1, 1], [-1, 1]]), "positive half-width"),
        ((np.negative, np.eye(3), [[-1, 1], [-1, 1], [-1, 1]]), "positive half-width"),
    ],
)
def test_a_bad_model_is_named(model, words):
    with pytest.raises(InputError, match=words):
        adp.solve_model(*model, state_cost=1, input_cost=1)


def bounds(**changes):
    return adp.HiddenBounds(
        **{"storage_lower": np.square, "drive": np.square, "from_hidden": np.sqrt, **changes}
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: plain().policy([1, 2, 3]), "last axis must have 2"),
        (lambda: plain().policy([np.nan, 0]), "not finite"),
        (lambda: adp.make_robust(plain().iterates[0]), "result of learn"),
        (lambda: adp.make_robust(plain(), rho=-1), "at least 0"),
        (lambda: adp.make_robust(plain(), rho=lambda s: 1 / (1 + s)), "must not fall"),
        (lambda: adp.make_robust(plain(), rho=0.5, uncertainty_gain=1.4), "below 1.12"),
        (lambda: adp.make_robust(plain()).small_gain_margin(1.4), "HiddenBounds"),
        (lambda: adp.make_robust(plain()).region().contains([0, 0], -1), "non-negative"),
        (lambda: bounds(drive=np.exp), "drive must be zero at zero"),
        (lambda: bounds(from_state=np.sin), "must not fall"),
        (lambda: bounds(storage_lower=np.zeros_like), "rise strictly"),
    ],
)
def test_a_bad_design_is_named(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_full_input_cost_is_refused_with_the_way_around():
    with pytest.raises(InputError, match="take L·u as the input"):
        adp.solve_model(np.negative, np.eye(2), [1, 1], state_cost=1, input_cost=[[2, 1], [1, 2]])
