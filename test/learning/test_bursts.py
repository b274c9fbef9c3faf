"""States that were taken evenly, and stamped when they arrived together."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings, strategies
from learning.scenes import learned, ratio, scene

from radp_ros.data.bursts import evenly_stamped
from radp_ros.learning.learn import learn

SETTINGS, _, SAMPLES = scene("reach", rig=True)


def in_bursts(size, apart=3e-5):
    whole = SAMPLES[: len(SAMPLES.time) // size * size]
    arrived = whole.time[size - 1 :: size, None] + apart * np.arange(size)
    return dataclasses.replace(whole, time=arrived.ravel())


@settings(max_examples=30, deadline=None, derandomize=True)
@given(strategies.integers(2, 8), strategies.floats(0, 5e-5), strategies.integers(1, 200))
def test_the_true_stamps_are_found_even_around_a_gap(size, apart, lost):
    bursts = in_bursts(size, apart)
    kept = np.r_[: 50 * size, (50 + lost) * size : len(bursts.time)]
    late = evenly_stamped(bursts[kept]).time - SAMPLES.time[kept]
    assert late == pytest.approx((size - 1) * apart, abs=1e-7)


def test_states_that_were_sent_twice_or_taken_unevenly_keep_their_stamps():
    twice = SAMPLES[np.arange(2000) // 2]
    time = np.cumsum(np.random.default_rng(0).exponential(0.002, 2000))
    uneven = dataclasses.replace(twice, time=time, position=np.sin(4 * time)[:, None])
    assert evenly_stamped(twice) is twice and evenly_stamped(uneven) is uneven


def test_they_are_learned_from_with_a_note():
    result = learn([in_bursts(2)], SETTINGS)
    assert ratio(result.policy, "reach") < 1.005 and "pairs" in result.notes[0]
    assert learned("reach", rig=True).notes == ()
