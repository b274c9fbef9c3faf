"""Whole arms, on the small one that we ship. `make bench` has the UR5 and the Panda."""

import numpy as np
import pytest

from benchmarks.arms import recordings, tour
from benchmarks.arms.robots import linear_ratios
from benchmarks.joints.presets import preset
from radp_ros.settings import column


@pytest.fixture
def small_arm():
    pytest.importorskip("mujoco", reason="the `mujoco` extra is missing")
    return preset("small_arm")


def test_an_arm_learns_where_it_must_and_remembers_it(small_arm):
    settings, sim = small_arm
    poses = np.add(column(settings.joints, "target"), [(0, 0, 0), (1.0, -0.7, 0.9)])
    first, passed, saved = tour.one_round(settings, sim, poses, None)
    second, passed_again, _ = tour.one_round(settings, sim, poses, saved)
    assert all(0 < visit.explored <= 20 for visit in first)
    assert [visit.explored for visit in second] == [0, 0]
    assert max(visit.ratio for visit in first + second) <= 1.02
    assert max(visit.error for visit in first + second) < 0.005
    assert passed + passed_again == []


def test_radp_learn_reads_a_log_of_three_coupled_joints(small_arm):
    learned, initial = recordings.three_joints()
    assert learned <= 1.02 < initial


def test_the_linear_yardstick_matches_the_closed_form():
    """For x'' = u and Q = 100 x² + x'², P₁₁ is 10·√21, and gains (a, b) cost what is below."""
    settings, _ = preset("reach")
    mass = np.eye(1), np.zeros((1, 1)), np.zeros((1, 1))
    a, b = 4.0, 3.0
    cost = (100 + a**2) * (a + b**2) / (2 * a * b) + (1 + b**2) * a / (2 * b) - a * b
    expected = cost / (10 * np.sqrt(21))
    assert linear_ratios(mass, settings, np.array([[a, b]])) == pytest.approx((expected, expected))
    assert linear_ratios(mass, settings, np.array([[a, -b]])) == (np.inf, np.inf)
