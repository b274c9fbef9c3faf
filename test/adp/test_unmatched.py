"""Both phases of learning for an unmatched system, u_ro1, and the law for no uncertainty."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from adp.systems import INERTIA, REACH, arm, explore, follow, linear, share_of_range, unmatched_arm
from scipy.linalg import solve_continuous_are

from radp_ros import InputError, NotLearnable, adp
from radp_ros.adp.core.windows import midpoints
from radp_ros.adp.recording import Recording
from radp_ros.adp.robustness.backstepping import affine_in_actuator, fit_phase_two


@cache
def arm_run(gain=1.0):
    """Ten seconds at 1 kHz."""
    feedback, start = np.array([200, 40, 30, 0]) / gain, np.array([0.5, 1, 2, 0.5])
    return explore(
        unmatched_arm(gain), feedback, 60 / gain, runs=5, hz=1000, band=(2, 60), start=start
    )


@cache
def learned(rho, gain=1.0, uncertainty_gain=0.0):
    time, states, inputs = arm_run(gain)
    hidden = {"disturbance": states[:, 3], "actuator_disturbance": states[:, 3] / 2}
    design = {"rho": rho, "epsilon": 0.9, "uncertainty_gain": uncertainty_gain}
    return adp.learn_unmatched(time, states[:, :3], inputs, **REACH, **hidden, **design)


def on_arm(law, starts, seconds, hz, lag=0, gain=1.0):
    return follow(unmatched_arm(gain), lambda s: law.policy(s[:, :3]), starts, seconds, hz, lag)


def test_phase_two_is_within_two_hundredths_of_the_truth_in_the_data_domain():
    law, recorded = learned(0.3), arm_run().states[:, :3]
    # Drawn in a little, so that no difference is taken across the edge, where ξ turns linear.
    whole = 0.9999 * recorded[law.explored(recorded)]
    x, z, virtual = whole[:, :2], whole[:, 2:], law.virtual.policy
    slope = np.hstack([(virtual(x + step) - virtual(x - step)) / 2e-7 for step in 1e-7 * np.eye(2)])
    drift, coupling = -20 * z[:, 0] - (slope * arm(x, z)).sum(axis=1), slope[:, 1] / INERTIA

    assert len(whole) > 0.95 * len(recorded)
    assert share_of_range(law.drift(whole)[:, 0], drift) < 0.02
    np.testing.assert_allclose(law.coupling(x)[:, 0, 0], coupling, rtol=0.02)
    np.testing.assert_allclose(law.coupling([0, 0]), -1.045 * 1.70574 / INERTIA, rtol=1e-3)
    np.testing.assert_allclose(law.phase_one.gain, [[12.256, 1.706]], rtol=2e-3)


@pytest.mark.parametrize("gain", [1.0, -20.0])
def test_the_law_settles_with_two_samples_of_lag_whatever_the_actuators_gain(gain):
    law = learned(0.3, gain)
    assert law.actuator_gain == pytest.approx(gain, rel=1e-3)
    assert np.abs(on_arm(law, [0.3, 0, 0, 0.2], 2, 500, lag=2, gain=gain)[-1]).max() < 1e-3


def test_starts_in_the_region_converge_with_the_hidden_state():
    """(Δ, Δ₁) = (1, ½)·w, and S = 1.25·w²/5 has Ṡ ≤ 0.081²·Q − 1.25·w²."""
    law = learned(None, uncertainty_gain=0.081)
    region = law.region()
    starts = np.random.default_rng(0).uniform(-1, 1, (40_000, 4)) * [0.2, 1.5, 2, 0.1]
    starts = starts[region.contains(starts[:, :3], starts[:, 3] ** 2 / 4)][:100]
    paths = on_arm(law, starts, 2, 200)[::5]

    assert law.tolerated_gain >= 1.3 * 0.081
    assert len(starts) == 100
    assert region.contains(paths[..., :3], paths[..., 3] ** 2 / 4).all()
    assert np.abs(paths[-1]).max() < 1e-3


# Two states, then two actuators that are coupled to them and to each other.
WHOLE = np.array([[0.5, 1, 1, 0], [-1, 0, 0.5, 2], [1, 0, -3, 1], [0, 2, 0, -5]])
GAIN, WEIGHTS = np.array([2.0, -3.0]), np.array([1.0, 0.5])
INPUT = np.vstack([np.zeros((2, 2)), np.diag(GAIN)])
VALUE = solve_continuous_are(WHOLE[:2, :2], WHOLE[:2, 2:], 4 * np.eye(2), np.diag(WEIGHTS))
OPTIMAL = -WHOLE[:2, 2:].T @ VALUE / WEIGHTS[:, None]
POINTS = np.random.default_rng(0).uniform(-0.2, 0.2, (30, 4))


@cache
def linear_run():
    holding = INPUT.T @ solve_continuous_are(WHOLE, INPUT, np.eye(4), np.eye(2))
    return explore(linear(WHOLE, INPUT), holding, 3.0, start=1.0)


@cache
def linear_law(rho):
    return adp.learn_unmatched(
        *linear_run(), state_cost=4, input_cost=WEIGHTS, rho=rho, epsilon=1.5, window=0.04
    )


def rising(square):
    return 0.5 + square


def error_and_its_rate(law, virtual):
    rate, (x, z) = linear(WHOLE, INPUT)(POINTS, law.policy(POINTS)), np.hsplit(POINTS, 2)
    along = (virtual(x + 1e-6 * rate[:, :2]) - virtual(x - 1e-6 * rate[:, :2])) / 2e-6
    return z - virtual(x), rate[:, 2:] - along


def test_with_no_uncertainty_the_law_is_the_simpler_one_of_the_remark():
    """ζ̇ = −gᵀ∇V − ε²ζ, so U = V + ½|ζ|² falls by Q + ûᵀRû + ε²|ζ|²."""
    law, x = linear_law(0), POINTS[:, :2]
    error, rate = error_and_its_rate(law, lambda x: x @ OPTIMAL.T)
    np.testing.assert_allclose(rate, -2 * x @ VALUE @ WHOLE[:2, 2:] - 1.5**2 * error, atol=2e-3)

    value, step = law.region().value, 1e-6 * linear(WHOLE, INPUT)(POINTS, law.policy(POINTS))
    spent = (4 * x**2 + WEIGHTS * (x @ OPTIMAL.T) ** 2 + 1.5**2 * error**2).sum(axis=1)
    np.testing.assert_allclose((value(POINTS - step) - value(POINTS + step)) / 2e-6, spent, 5e-3)
    assert law.tolerated_gain == 0


@pytest.mark.parametrize("rho", [0.5, rising])
def test_each_term_of_the_law_is_the_papers(rho):
    def rho_of(*parts, share=1.0):
        square = share * np.square(np.hstack(parts)).sum(axis=1, keepdims=True)
        return rho(square) if callable(rho) else rho

    def virtual(x):
        return (1 + WEIGHTS * rho_of(x) ** 2 / 2) * (x @ OPTIMAL.T)

    law, x = linear_law(rho), POINTS[:, :2]
    error, rate = error_and_its_rate(law, virtual)
    columns = [(virtual(x + it) - virtual(x - it)) / 2e-6 for it in 1e-6 * WHOLE[:2, 2:].T]
    coupling, rho_1 = np.stack(columns, axis=-1), 2 * rho_of(x, error, share=0.5)
    coupled = (coupling @ coupling.transpose(0, 2, 1) @ error[..., None])[..., 0]
    wanted = 2 * WEIGHTS * (x @ OPTIMAL.T) - (coupled + error) * rho_1**2 / 4
    wanted -= 1.5**2 * error * (1 + rho_of(error) ** 2 / rho_of(x) ** 2 / 2)
    np.testing.assert_allclose(rate, wanted, atol=2e-3 * np.abs(wanted).max())
    np.testing.assert_allclose(law.actuator_gain, GAIN, rtol=1e-3)


def test_the_small_gain_margin_has_its_closed_form_and_counts_the_actuators_uncertainty():
    law, assigned = linear_law(0.5), 1.5 * 0.5 / 2
    levels = np.append(np.linalg.eigvalsh(VALUE), 0.5)
    spread = np.sqrt(levels.max() / levels.min())
    steepest = np.linalg.norm((1 + WEIGHTS[:, None] / 8) * OPTIMAL, 2)

    def bounds(**more):
        matched = {"storage_lower": np.square, "from_hidden": lambda s: s}
        return adp.HiddenBounds(**matched, drive=lambda s: (0.1 * s) ** 2, **more)

    for more, needed in [
        ({}, 0.1 * spread),
        ({"unmatched_from_hidden": lambda s: 7 * s}, 0.7 * spread),
        ({"unmatched_from_state": lambda s: 9 * s}, 9),
        ({"unmatched_from_actuator": lambda s: s}, 2 * steepest),
    ]:
        assert law.small_gain_margin(bounds(**more)) == pytest.approx(assigned / needed, rel=5e-3)
    region = law.region(bounds())
    assert region.strict_level == region.level > 0
    assert region.contains([0, 0, 0, 0], region.hidden_level)
    assert not region.contains([0, 0, 0, 0], 1.01 * region.hidden_level)


def test_commands_that_drive_the_other_actuator_are_refused():
    time, states, inputs = linear_run()
    with pytest.raises(NotLearnable, match="input j drives column j"):
        adp.learn_unmatched(time, states, inputs[:, ::-1], state_cost=4, input_cost=1)


def test_commands_that_only_follow_the_states_are_refused():
    time, states, _ = linear_run()
    with pytest.raises(NotLearnable, match="excitation"):
        adp.learn_unmatched(time, states, -states[:, 2:], state_cost=4, input_cost=1)


@pytest.mark.parametrize(
    ("columns", "options", "words"),
    [
        (2, {}, "x and then z"),
        (4, {"state_cost": [1, 0]}, "cost on every state"),
        (4, {"rho": 0, "uncertainty_gain": 0.1}, "Raise rho"),
    ],
)
def test_a_design_that_cannot_work_is_named(columns, options, words):
    time, states, inputs = linear_run()
    with pytest.raises(InputError, match=words):
        adp.learn_unmatched(
            time, states[:, :columns], inputs, **{"state_cost": 4, "input_cost": 1, **options}
        )


def test_phase_two_refuses_commands_that_it_cannot_tell_from_the_drift():
    time, states, _ = linear_run()
    windows, basis = (
        Recording.cut(time, states, None).windows,
        affine_in_actuator([1, 1], [1, 1], 1),
    )
    signals = states[:, :2], states[:, 2:], -states[:, :2], midpoints(states[:, 2:])
    with pytest.raises(NotLearnable, match="phase two"):
        fit_phase_two(windows, *signals, (basis, basis))


def test_a_law_that_its_own_fit_of_the_actuator_finds_unstable_is_refused():
    cascade = linear_law(0.5)._cascade
    wrong = dataclasses.replace(cascade.fit, gain=-cascade.fit.gain)
    with pytest.raises(NotLearnable, match="leaves a pole"):
        dataclasses.replace(cascade, fit=wrong).require_stable()
