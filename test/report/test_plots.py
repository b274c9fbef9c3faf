from dataclasses import replace

import numpy as np
import pytest
from learning.scenes import learned, scene

from radp_ros.dynamics.frequency.response import FrequencyResponse
from radp_ros.policy.shaping import Shaping
from radp_ros.report import bode, canvas, domain_plots, time_plots, trials
from radp_ros.report.tables import number


def curves(preset):
    """Return each curve of the plot that compares the laws, by the name in its legend."""
    settings, sim, _ = scene(preset)
    compared = trials.laws_compared(settings, sim, learned(preset).policy)
    [panel] = time_plots.laws(settings.joints[0], compared).axes
    return {line.get_label().partition(" (")[0]: np.abs(line.get_ydata()) for line in panel.lines}


def test_one_plot_shows_that_only_the_redesign_survives_the_hidden_spring():
    error = curves("hidden_spring")
    assert error["optimal û"][-1] > 1
    assert error["robust u_ro"][-1] < 0.005


def test_one_plot_shows_that_the_law_blind_to_the_actuator_rings():
    late = {name: error[len(error) // 2 :].max() for name, error in curves("slow_actuator").items()}
    assert late["matched law, blind to the actuator"] > 10 * late["robust backstepping u_ro1"]
    assert late["simple backstepping"] < 0.005


def test_the_drawn_level_set_is_the_riccati_ellipse():
    from scipy.linalg import solve_continuous_are

    drift, push = [[0, 1], [2.0488 / 0.0779, 0]], [[0], [1 / 0.0779]]
    riccati = solve_continuous_are(drift, push, np.diag([100.0, 1.0]), 1.0)
    edge = domain_plots.level_set(learned("reach").policy.point, 0, 0.5)
    assert np.einsum("ni,ij,nj->n", edge, riccati, edge) == pytest.approx(0.5, rel=0.1)


def test_a_long_run_is_thinned_without_losing_a_spike():
    values = np.zeros(1_000_003)
    values[[123_457, -1]] = 5.0, -7.0
    time, drawn = canvas.envelope(np.arange(len(values)), values)
    assert len(time) == len(drawn) < 5000
    assert (drawn.min(), drawn.max()) == (-7.0, 5.0)


def test_numbers_are_written_as_people_write_them():
    values = [1234.5, -0.012345, -0.0, np.inf, np.nan, None]
    assert [number(value) for value in values] == ["1230", "−0.0123", "0", "∞", "–", "–"]


def test_the_bode_plot_is_that_of_two_masses_as_far_as_it_was_measured():
    point, hertz = learned("reach").policy.point, np.geomspace(1, 200, 800)
    spring = 1 / (1 - (hertz / 30) ** 2 + 0.1j * hertz / 30)
    response = FrequencyResponse(hertz, abs(spring), np.angle(spring), 0.01 + 0 * hertz, 30.0)
    shaping = Shaping((response,), (None,), np.array([60.0]), False, np.ones(1))
    figure = bode.bode_plot(point.joints, shaping, replace(point, shaping=shaping).measured_loop())
    drawn = {line.get_label(): line.get_data() for line in figure.axes[0].lines}
    frequency, decibels = drawn["measured"]
    assert 58 < frequency.max() <= 60 < drawn["rigid model"][0].max()
    peak = 10 / (0.0779 * (2 * np.pi * 30) ** 2)
    assert np.interp(30, frequency, decibels) == pytest.approx(20 * np.log10(peak), abs=0.5)
    assert list(drawn["resonance"][0]) == [30, 30]
