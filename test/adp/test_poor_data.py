"""Data that cannot support a policy is refused, and flawed data never gives an unstable one."""

import numpy as np
import pytest
from adp.systems import ARM_INPUT, ARM_LINEARISED, REACH, arm, arm_run, explore, linear
from hypothesis import given, settings
from hypothesis import strategies as st

from radp_ros import NotLearnable, adp


def noisy(values, share, seed=0):
    return values + share * values.std(axis=0) * np.random.default_rng(seed).normal(
        size=values.shape
    )


def feedback_alone(noise):
    time, states, inputs = explore(arm, [4, 0.5], 0.0, start=0.5)
    return time, noisy(states, noise), inputs


def changed(states=lambda x: x, inputs=lambda u: u):
    run = arm_run()
    return run.time, states(run.states), inputs(run.inputs)


@pytest.mark.parametrize(
    ("data", "checks"),
    [
        (lambda: [part[:25] for part in arm_run()], "samples"),
        (lambda: [part[:60] for part in arm_run()], "samples coverage"),
        (lambda: feedback_alone(0), "excitation"),
        (lambda: feedback_alone(0.01), "excitation"),
        (lambda: changed(inputs=np.zeros_like), "excitation"),
        (lambda: changed(states=lambda x: x * [1, 0]), "excitation"),
        (lambda: changed(states=lambda x: x[:, [0, 0]]), "excitation"),
        (lambda: changed(states=lambda x: np.add(x, [2, 0])), "coverage"),
        (lambda: changed(inputs=lambda u: arm_run(1).inputs), "convergence excitation residual"),
        (lambda: changed(inputs=lambda u: u + 2), "convergence excitation residual"),
    ],
    ids=[
        *("few samples", "few windows", "feedback alone", "noisy feedback", "no input"),
        *("stuck state", "repeated state", "off the origin", "another run's input", "input offset"),
    ],
)
def test_the_failed_check_is_named(data, checks):
    with pytest.raises(NotLearnable) as refusal:
        adp.learn(*data(), **REACH, degree=[2, 3, 4])
    assert refusal.value.check in checks.split()


def test_a_basis_whose_functions_repeat_is_refused():
    def twice(x):
        return np.tile(x**2, 2)

    with pytest.raises(NotLearnable, match="independent functions"):
        adp.learn(*arm_run(), **REACH, value_basis=twice, policy_basis=np.positive)
    with pytest.raises(NotLearnable, match="independent functions"):
        adp.solve_model(np.negative, [0, 1], [1, 1], **REACH, value_basis=twice)


def test_a_basis_with_too_many_weights_for_the_motion_is_refused():
    with pytest.raises(NotLearnable, match="for 252 weights"):
        adp.learn(*arm_run(), **REACH, degree=15)


def test_a_plant_that_the_input_cannot_stabilise_is_refused():
    a, b = np.diag([0.5, -1.0]), np.array([[0.0], [1.0]])
    with pytest.raises(NotLearnable, match="able to stabilise"):
        adp.solve_model(lambda x: x @ a, b, [1, 1], **REACH, degree=2)
    with pytest.raises(NotLearnable, match="able to stabilise"):
        adp.learn(*explore(linear(a, b), [0, 0], 1.0, start=1.0), **REACH, degree=2)


def test_samples_that_count_in_no_row_are_outside_the_data_domain():
    time, states, inputs = arm_run()
    stray = (
        np.append(time, [0, 0.002]),
        np.vstack([states, [[3, 0]] * 2]),
        np.append(inputs, [0, 0]),
    )
    solution = adp.learn(*stray, **REACH, degree=3)
    assert solution.explored([[0.1, 0], [2, 0]]).tolist() == [True, False]


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 3), st.floats(0, 0.3), st.integers(0, 15), st.floats(-0.5, 0.5))
def test_noise_lag_and_offset_give_a_stable_policy_or_a_refusal(seed, noise, lag, offset):
    time, states, inputs = arm_run(seed)
    early = np.roll(inputs, -lag, axis=0) + offset
    try:
        solution = adp.learn(time, noisy(states, noise, seed), early, **REACH, degree=[2, 3])
    except NotLearnable:
        assert noise > 0.02 or lag > 2 or abs(offset) > 0.05
    else:
        assert np.linalg.eigvals(ARM_LINEARISED - ARM_INPUT @ solution.gain).real.max() < 0


def test_too_few_samples_or_windows_are_counted():
    with pytest.raises(NotLearnable, match="there are 1 samples"):
        adp.learn(*(part[:1] for part in arm_run()), **REACH)
    with pytest.raises(NotLearnable, match=r"6 windows of 1\.9 s"):
        adp.learn(*arm_run(), **REACH, degree=2, window=1.9)


def test_rows_that_very_different_policies_fit_are_refused():
    time, states, inputs = explore(arm, [4, 0.5], 0.1, start=0.5)
    with pytest.raises(NotLearnable, match="fit the rows about as well"):
        adp.learn(time, noisy(states, 0.02), inputs, **REACH, degree=4)


def test_a_value_that_is_negative_somewhere_is_refused():
    def dented(x):
        return x**2 - 2 * (x > 0.98)

    with pytest.raises(NotLearnable, match="V is not positive at"):
        adp.solve_model(np.negative, [1], [1], state_cost=1, input_cost=1, value_basis=dented)


def test_a_policy_that_misses_an_unstable_origin_is_refused():
    def drift(x):
        return np.tanh(100 * x) / 50 - x

    with pytest.raises(NotLearnable, match="leaves a pole"):
        adp.solve_model(drift, [1], [1], state_cost=1, input_cost=1, degree=2)
