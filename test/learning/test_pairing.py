"""States and commands arrive apart, late or not at all."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from learning.scenes import changed, hanging

from radp_ros.data.pairing import Pairing
from radp_ros.data.samples import Samples

PERIOD = 2_000_000
PLAIN = hanging().joints
SENSED = changed(hanging(), disturbance="effort").joints


def state(pairing, k):
    pairing.add_state(k * PERIOD, [0.1 * k], [-1.0 * k])


def command(pairing, k, run="a", phase="explore", carried=True):
    pairing.add_command(k * PERIOD, run, phase, [10.0 * k], [0.1 * k] if carried else None)


def indices(samples):
    """Return each sample's number, having checked that its values belong together."""
    k = np.round(samples.time * 1e9 / PERIOD)
    assert samples.position[:, 0] == pytest.approx(0.1 * k)
    assert samples.command[:, 0] == pytest.approx(10 * k)
    if samples.effort is not None:
        heard = np.isfinite(samples.effort[:, 0])
        assert samples.effort[heard, 0] == pytest.approx(-k[heard])
    return k.astype(int).tolist()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.integers(-30, 30),
    st.sets(st.integers(1, 50)),
    st.sets(st.integers(1, 50)),
    st.booleans(),
    st.sampled_from([PLAIN, SENSED]),
)
def test_whatever_arrives_is_paired_by_stamp(ahead, lost_states, lost_commands, carried, joints):
    pairing = Pairing(joints, None)
    for k in range(-30, 90):
        if 1 <= k + ahead <= 55 and k + ahead not in lost_states:
            state(pairing, k + ahead)
        if 1 <= k <= 50 and k not in lost_commands:
            command(pairing, k, carried=carried)
    (samples,) = pairing.recordings("a")
    kept = sorted(set(range(1, 51)) - lost_commands - (set() if carried else lost_states))
    assert indices(samples) == kept
    if joints is SENSED:
        assert np.isnan(samples.effort[:, 0]).tolist() == [k in lost_states for k in kept]


def test_only_exploration_is_kept_and_runs_stay_apart():
    pairing = Pairing(PLAIN, None)
    for k, (run, phase) in enumerate(
        [("a", "approach"), ("a", "explore"), ("a", "run"), ("b", "explore")]
    ):
        command(pairing, k, run, phase)
    assert [(run, indices(samples)) for run, samples in pairing.drain()] == [("a", [1]), ("b", [3])]
    assert pairing.drain() == []
    assert indices(pairing.recordings("a")[0]) == [1]


def test_a_request_is_heard_once_its_last_sample_is_paired():
    pairing = Pairing(SENSED, None)
    state(pairing, 1), command(pairing, 1)
    assert not pairing.heard(2 * PERIOD)
    command(pairing, 2)
    assert not pairing.heard(2 * PERIOD)
    state(pairing, 2)
    assert pairing.heard(2 * PERIOD)


def test_states_that_never_come_do_not_hold_up_a_request():
    pairing = Pairing(SENSED, None)
    command(pairing, 1)
    for k in range(2, 200):
        command(pairing, k, phase="solve")
    assert pairing.heard(PERIOD)


def test_a_restarted_learner_recalls_the_recording_and_does_not_save_it_twice():
    k = np.arange(1.0, 4.0)[:, None]
    earlier = Samples(k[:, 0] * PERIOD / 1e9, 0.1 * k, 10 * k)
    pairing = Pairing(PLAIN, {"a": earlier}.get)
    command(pairing, 7)
    assert indices(pairing.recordings("a")[0]) == [1, 2, 3, 7]
    assert [indices(samples) for _, samples in pairing.drain()] == [[7]]


def test_states_from_before_the_clock_restarted_are_not_paired():
    pairing = Pairing(SENSED, None)
    for k in range(1, 900):
        pairing.add_state(k * PERIOD, [5.0], [5.0])
    state(pairing, 1)
    for k in (2, 3):
        command(pairing, k), state(pairing, k)
    assert indices(pairing.recordings("a")[0]) == [2, 3]


def test_messages_for_another_number_of_joints_are_ignored():
    pairing = Pairing(SENSED, None)
    pairing.add_state(PERIOD, [1.0, 2.0], [1.0, 2.0])
    command(pairing, 1)
    pairing.add_command(2 * PERIOD, "a", "explore", [1.0, 2.0], [1.0, 2.0])
    state(pairing, 3), command(pairing, 3)
    assert indices(pairing.recordings("a")[0]) == [1, 3]


def test_asking_for_unknown_runs_does_not_push_out_a_known_one():
    pairing = Pairing(PLAIN, None)
    command(pairing, 1)
    for run in range(50):
        assert len(pairing.recordings(str(run))[0].time) == 0
    assert indices(pairing.recordings("a")[0]) == [1]
