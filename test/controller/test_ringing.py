"""What counts as an oscillation."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies

from benchmarks.hard.joints import cobot_elbow
from radp_ros.control.safety.detectors import Ringing

TIME = np.arange(0, 3, 0.001)


def first_alarm(errors):
    ringing = Ringing(cobot_elbow()[0].joints[0])
    for time, error in zip(TIME.tolist(), errors.tolist(), strict=True):
        ringing.add(time, error)
        if hertz := ringing.frequency(False):
            return time, hertz
    return None


@settings(max_examples=25, derandomize=True, deadline=None)
@given(strategies.floats(5, 40), strategies.floats(0.15, 0.5), strategies.floats(-0.1, 0.1))
def test_a_growing_oscillation_is_found_within_five_cycles_even_on_a_drift(hertz, growth, drift):
    size = 0.02 * np.exp(growth * hertz * TIME)
    time, found = first_alarm(size * np.sin(2 * np.pi * hertz * TIME) + drift * TIME)
    assert time < 5 / hertz and found == pytest.approx(hertz, rel=0.1)


def test_a_knock_on_a_spring_and_the_way_back_are_none():
    turns = [(0, 0.02), (1.4, 0), (1.46, 0.052), (1.5, 0.037), (1.55, 0.056), (1.8, -0.014), (2, 0)]
    assert first_alarm(np.interp(TIME, *np.transpose(turns))) is None
