"""The single joint's tasks, from `radp/start` to `run`. `make bench` has every seed."""

import numpy as np
import pytest

from benchmarks.joints import demos, targets
from benchmarks.joints.presets import SEEDS, preset
from benchmarks.limits import limits_passed
from radp_ros.sim.trace import Trace


@pytest.mark.parametrize("seed", SEEDS[:2])
@pytest.mark.parametrize(("name", "most", "seconds"), [("reach", 1.005, 10), ("wide", 1.02, 20)])
def test_a_demo_is_near_optimal_and_reaches_with_one_peak(name, most, seconds, seed):
    demo = demos.measure(name, seed)
    assert 0.999 < demo.ratio <= most
    assert demo.explored <= seconds
    assert demo.iterations <= 10
    assert demo.second_peak < 0.05
    assert max(demo.learned_value, demo.true_value) < 1
    assert demo.limits_passed == []


def test_new_targets_need_no_more_exploration():
    visits = targets.measure("wide", 0, offsets=(1.0, -1.0))
    assert max(visits.ratios) <= 1.02
    assert max(visits.errors) <= targets.SMALL_ERROR
    assert not visits.explored_again
    assert visits.limits_passed == []


def test_a_speed_profile_that_rings_has_a_second_peak():
    time = np.linspace(0, 10, 2001)
    assert demos.second_peak(time * np.exp(-time)) == 0
    ringing = np.abs(np.sin(np.pi * time)) * np.exp(-time)
    assert demos.second_peak(ringing) == pytest.approx(np.exp(-1), rel=0.02)


def test_a_limit_that_is_passed_once_is_named():
    position, velocity, torque = np.array([[0, -0.81, 9.9], [0, 2.4, -10.1], [0, 15, -15]])[
        ..., None
    ]
    trace = Trace(np.arange(3.0), position, velocity, torque, np.array(["run"] * 3))
    passed = limits_passed(trace, preset("reach")[0])
    assert passed == ["elbow.lower", "elbow.upper", "elbow.velocity"]
