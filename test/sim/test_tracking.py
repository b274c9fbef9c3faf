"""The paths and the PID that our tracking is compared on, against closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies
from hypothesis import settings as budget
from scipy.signal import lsim

from benchmarks.joints.presets import preset
from radp_ros.planning.trajectory import hermite
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.tracking import Pid, as_request, through, under_pid

SETTINGS = preset("reach")[0]
WHEEL = SimSettings(inertia=0.1, gravity=0.0, integrator_time=0.0, rate=1000.0)
PATH = through(SETTINGS, np.array([[0.0], [1.0]]), dwell=0.5)
PID = Pid(lambda _: np.array([[40.0, 3.0]]), np.array([100.0]), velocity_filter=0.002)


def test_the_pid_has_the_error_of_its_transfer_function():
    motion = under_pid(WHEEL, SETTINGS, PID, PATH)
    acceleration = PATH.states(motion.time)[2][:, 0]
    expected = lsim(([-0.1, 0], [0.1, 3, 40, 100]), acceleration, motion.time)[1]
    assert motion.error[:, 0] == pytest.approx(expected, abs=0.03 * np.abs(expected).max())


def test_a_peers_feed_forward_leads_by_the_lag():
    late, knowing = replace(WHEEL, lag=0.008), replace(PID, feed_forward=lambda q, v, a: 0.1 * a)
    blind, informed = (under_pid(late, SETTINGS, pid, PATH).rms for pid in (PID, knowing))
    assert informed < blind / 100


def test_the_pid_starts_with_the_weight_already_carried():
    at_rest = hermite(np.array([0.0, 0.5]), np.zeros((2, 3, 1)))
    assert under_pid(replace(WHEEL, gravity=9.81), SETTINGS, PID, at_rest).rms < 1e-9


@budget(max_examples=25)
@given(strategies.lists(strategies.floats(-20, 20), min_size=2, max_size=4))
def test_a_path_keeps_its_pace_and_is_sent_from_rest_to_rest(stops):
    path = through(SETTINGS, np.array(stops)[:, None], pace=0.4)
    speed = np.abs(path.states(np.linspace(0, path.end, 500))[1])
    assert speed.max() <= 0.4 * SETTINGS.joints[0].max_velocity + 1e-9
    request = as_request(SETTINGS, path)
    assert request.positions[[0, -1], 0] == pytest.approx([stops[0], stops[-1]], abs=1e-9)
    assert request.velocities[[0, -1], 0] == pytest.approx(0, abs=1e-9)
