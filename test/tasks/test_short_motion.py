"""A few seconds of exploration are enough."""

import pytest

from benchmarks.joints.trials import LQR, MODEL_BASED, OURS, PAPER

peers = pytest.importorskip("benchmarks.joints.peers", reason="python-control is missing")


@pytest.mark.parametrize(("name", "seconds"), [("reach", 2.0), ("wide, rig", 12.0)])
def test_the_cost_is_within_one_percent(name, seconds):
    trials = peers.from_one_exploration(name, 0, seconds)
    ours = trials[OURS]
    assert ours.motion <= seconds + 0.01
    assert ours.ratio <= peers.GOOD
    assert not ours.limits_passed
    assert trials[MODEL_BASED].ratio <= peers.GOOD
    if name.startswith("wide"):  # From 2 s, the paper as printed diverges on many seeds.
        assert trials[PAPER].ratio < 1.1
        assert trials[LQR].ratio == pytest.approx(1.26, abs=0.01)
