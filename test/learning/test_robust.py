"""The redesign, its margins and its region, on the true arm."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from learning.scenes import changed, fly, learned, record, refusal, scene, write_files
from scipy.signal import lfilter

import radp_ros
from benchmarks.joints.optimum import cost_ratio, reference_task
from radp_ros.cli import main
from radp_ros.learning.learn import learn
from radp_ros.sim.rollout import policy_law, rollout


def spring(w, x):
    return w[:, 0], -5 * w + 70 * x[:, :1]


@cache
def bare(name):
    """Return a preset without its neural integrator, and the point learned there."""
    settings, sim, _ = scene(name)
    settings, sim = (
        changed(settings, disturbance="none"),
        dataclasses.replace(sim, integrator_time=0),
    )
    samples = record(settings, sim, 12)
    return settings, sim, samples, learn([samples], settings).policy


def test_the_hidden_spring_throws_the_optimal_law_and_not_the_robust_one():
    point = learned("hidden_spring").policy.point
    assert point.metrics.uncertainty_gain[0] == pytest.approx(1.4, rel=0.05)
    assert point.metrics.tolerated_gain[0] > 1.4
    assert abs(fly(point, point.optimal, [(0.03, 0)], 4, spring)[0, 0]) > 0.3
    assert abs(fly(point, point.robust, [(0.3, 0)], 6, spring)[0, 0]) < 0.005


def test_a_log_with_effort_and_a_given_rho_gives_such_a_policy(tmp_path):
    settings, sim, samples = scene("hidden_spring")
    assert main(write_files(tmp_path, samples, changed(settings, rho=1.5))) == 0
    policy = radp_ros.load_policy(tmp_path / "policy.json")
    point = policy.point
    assert point.robust.slope == pytest.approx((1 + 1.5**2 / 2) * point.optimal.slope)
    assert abs(fly(point, point.robust, [(0.3, 0)], 6, spring)[0, 0]) < 0.005
    assert cost_ratio(policy, reference_task("reach", sim, settings.joints[0])) < 1.002


def test_a_rho_too_small_for_the_measured_spring_is_refused():
    settings, _, samples = scene("hidden_spring")
    error = refusal(samples, changed(settings, rho=0.3))
    assert error.check == "stability" and "set rho" in error.message


def test_no_hidden_dynamics_inside_the_declared_bound_defeat_the_robust_law():
    settings, _, samples, _ = bare("reach")
    point = learn([samples], changed(settings, uncertainty_gain=1.4)).policy.point
    # Δ = c·w with ẇ = A·w + B·(10x₁, x₂), scaled so that its peak gain is just inside the bound.
    random, count = np.random.default_rng(0), 150
    decay, turn = np.exp(random.uniform(0.5, 3.5, count)), random.uniform(0, 20, count)
    turn *= random.random(count) < 0.5
    a = np.array([[-decay, turn], [-turn, -decay]]).transpose(2, 0, 1)
    b, c = random.normal(size=(count, 2, 2)), random.normal(size=(count, 1, 2))
    s = 1j * np.append(0, np.geomspace(0.1, 200, 200))[:, None, None, None]
    peak = np.linalg.norm(c @ np.linalg.inv(s * np.eye(2) - a) @ b, axis=(2, 3)).max(axis=0)
    c *= 0.99 * 1.4 / peak[:, None, None]

    def hidden(w, x):
        w, seen = w[..., None], (x * (10, 1))[..., None]
        return (c @ w)[:, 0, 0], (a @ w + b @ seen)[..., 0]

    starts = random.uniform(-1, 1, (count, 2)) * (0.4, 1.5)
    assert np.abs(fly(point, point.robust, starts, 8, hidden)).max() < 0.005
    assert np.sum(np.abs(fly(point, point.optimal, starts, 4, hidden)[:, 0]) > 0.3) >= 3


def test_a_bound_that_the_lag_leaves_no_rho_for_is_refused():
    settings, _, samples = scene("reach", rig=True)
    error = refusal(samples, changed(settings, uncertainty_gain=8.0))
    assert error.check in ("rate", "robustness") and not error.retry


def test_rho_may_grow_with_the_state():
    settings, _, samples, _ = bare("reach")
    point = learn([samples], changed(settings, rho=0.5, rho_growth=0.2)).policy.point
    state = np.array([0.3, -1.0])
    factor = 1 + (0.5 + 0.2 * state @ state) ** 2 / 2
    assert point.robust(state) == pytest.approx(factor * point.optimal(state))


@pytest.mark.parametrize("name", ["reach", "wide"])
def test_every_start_in_the_region_converges(name):
    point = bare(name)[3].point
    states = np.random.default_rng(0).uniform(-1, 1, (4000, 2)) * point.region.domain.scale
    starts = states[point.region.contains(states)][:1000]
    assert len(starts) == 1000
    assert np.abs(fly(point, point.robust, starts, 4)).max() < 0.005


def test_the_region_holds_the_papers_start_only_if_its_path_was_explored():
    settings, sim, _ = scene("reach")
    point = learn([record(settings, sim, 8, size=1.7)], settings).policy.point
    assert point.attracts([0.0], [0.0]) and not point.region.in_core(point.state([0.0], [0.0]))
    narrow = learn([record(settings, sim, 8, size=0.5)], settings).policy.point
    assert not narrow.attracts([0.0], [0.0])


def test_the_law_has_no_jump_where_the_data_domain_ends():
    law = learned("wide").policy.point.robust
    edge = law.domain.outline()
    assert law(edge * (1 + 1e-6)) == pytest.approx(law(edge * (1 - 1e-6)), abs=1e-3)
    assert law(3 * edge) - law(2 * edge) == pytest.approx(edge @ law.slope.T)
    assert [law(state)[0] for state in 2 * edge] == pytest.approx(law(2 * edge)[:, 0])


@pytest.mark.parametrize(("share", "settles"), [(0.85, True), (1.15, False)])
def test_the_delay_margin_is_where_the_true_loop_gives_way(share, settles):
    settings, sim, _, policy = bare("reach")
    late = dataclasses.replace(sim, lag=share * policy.point.metrics.delay_margin)
    motion = rollout(late, settings, policy_law(policy), [0.01], 4.0)
    assert (np.ptp(motion.position[-300:]) < 0.002) == settles


def test_the_actuators_law_settles_where_the_matched_law_rings():
    settings, sim, _ = scene("slow_actuator")
    policy = learned("slow_actuator").policy
    metrics = policy.point.metrics
    assert metrics.actuator_rate[0] == pytest.approx(1 / 0.12, rel=0.02)
    assert metrics.actuator_gain[0] == pytest.approx(0.8 / 0.12, rel=0.02)

    def matched(position, velocity, _):
        state = np.append(position - policy.point.target, velocity)
        return policy.point.holding_torque + policy.point.region.virtual(state) / 0.8

    laws = policy_law(policy), policy_law(policy, robust=False), matched
    robust, simple, ignorant = (rollout(sim, settings, law, [-0.5], 2.0) for law in laws)
    assert max(abs(m.position[-1, 0] - np.pi / 4) for m in (robust, simple)) < 0.002
    assert np.ptp(ignorant.position[-300:]) > 0.02


def test_an_actuator_that_is_quicker_than_the_joint_is_not_slowed():
    settings, sim, _ = scene("slow_actuator")
    sim = dataclasses.replace(sim, actuator_time=0.015, lag=0.004)
    policy = learn([record(settings, sim, 5)], settings).policy
    assert policy.point.metrics.gain_margin > 2
    end = rollout(sim, settings, policy_law(policy), [-0.5], 1.5).position[-1, 0]
    assert end == pytest.approx(np.pi / 4, abs=0.002)


def test_the_neural_integrators_gain_is_estimated():
    assert learned("reach").policy.point.metrics.uncertainty_gain[0] == pytest.approx(0.08, rel=0.1)


def test_a_filter_on_the_torque_sensor_does_not_pass_for_hidden_dynamics():
    settings, _, samples, policy = bare("reach")
    effort = lfilter([0.08], [1, -0.92], samples.effort, axis=0)
    filtered = dataclasses.replace(samples, effort=effort)[100:]
    point = learn([filtered], changed(settings, disturbance="effort")).policy.point
    assert point.gain == pytest.approx(policy.point.gain, rel=0.1)


@pytest.mark.parametrize("factor", [-1.0, 0.2, 5.0])
def test_an_effort_in_other_units_is_refused(factor):
    settings, _, samples = scene("reach")
    error = refusal(dataclasses.replace(samples, effort=factor * samples.effort), settings)
    assert error.check == "effort" and "times its command" in error.message
