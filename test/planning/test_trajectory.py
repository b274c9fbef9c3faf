import numpy as np
import pytest
from scipy.interpolate import BPoly, CubicHermiteSpline

from radp_ros.planning.trajectory import Reference, at_rest, hermite, join, rounded_lines


def random_points(seed):
    random = np.random.default_rng(seed)
    times = 1000 + np.cumsum(random.uniform(0.02, 0.5, 9))
    return times, random.normal(size=(9, 3, 4)), random.uniform(times[0], times[-1], 50)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("quintic", [False, True])
def test_splines_are_scipys(seed, quintic):
    times, states, at = random_points(seed)
    if quintic:
        theirs = BPoly.from_derivatives(times, states)
    else:
        theirs = CubicHermiteSpline(times, states[:, 0], states[:, 1])
    ours = hermite(times, states, quintic)
    for order in range(3):
        expected = pytest.approx(theirs(at, order), rel=1e-7, abs=1e-7)
        assert ours.states(at)[order] == expected
        assert np.array([ours.sample(t)[order] for t in at]) == expected


@pytest.mark.parametrize("seed", range(5))
def test_rounded_lines_are_the_lines_convolved_with_a_triangle(seed):
    times, states, at = random_points(seed)
    lags = np.linspace(-0.1, 0.1, 2001)
    kernel = 0.1 - np.abs(lags)
    ours = rounded_lines(times, states[:, 0], 0.1)
    expected = np.interp(at[:, None] + lags, times, states[:, 0, 0]) @ kernel / kernel.sum()
    assert ours.states(at)[0][:, 0] == pytest.approx(expected, abs=1e-5)
    assert ours.sample(ours.end).position == pytest.approx(states[-1, 0], abs=1e-8)
    assert ours.sample(ours.end).velocity == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_a_sum_is_the_sum_of_its_parts(seed):
    times, states, at = random_points(seed)
    first = hermite(times, states)
    second = join(times[0], Reference(*states[3]), 0.7, at_rest(states[4, 0]))
    expected = np.array(first.states(at)) + np.array(second.states(at))
    assert np.array(first.plus(second).states(at)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_a_path_can_be_slowed(seed):
    times, states, at = random_points(seed)
    path = hermite(times, states)
    slow = path.scaled(2.5).states(times[0] + 2.5 * (at - times[0]))
    for order, expected in enumerate(path.states(at)):
        assert slow[order] * 2.5**order == pytest.approx(expected, abs=1e-6)
