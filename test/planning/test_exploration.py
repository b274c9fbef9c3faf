import numpy as np
import pytest

from radp_ros.planning.exploration import STAGES, Explorer
from radp_ros.planning.goal import Refused

from .two_links import envelope, explore, inverse_dynamics, regressor


def sampled(path):
    return path.states(np.arange(path.start, path.end, 0.004))


@pytest.mark.parametrize("seed", range(4))
def test_stages_widen_within_the_workspace_and_the_limits(seed):
    bounds = envelope()
    start = bounds.upper if seed == 0 else np.random.default_rng(seed).uniform(-1, 1, 2)
    spans = []
    for path, (_, seconds) in zip(explore(bounds, regressor, start, seed), STAGES, strict=True):
        q, v, a = sampled(path)
        assert q[0] == pytest.approx(start) and not v[0].any()
        assert seconds - 1.3 <= path.end - path.start <= seconds + 1e-9
        assert (q >= bounds.lower).all() and (q <= bounds.upper).all()
        assert (np.abs(v) <= 0.61 * bounds.max_velocity).all()
        assert np.abs(np.diff(v, axis=0)).max() <= 0.0041 * np.abs(a).max()
        assert (np.abs(inverse_dynamics(q, v, a)) <= 0.8 * bounds.max_effort).all()
        start, last_velocity = path.sample(path.end)[:2]
        assert last_velocity == pytest.approx(0, abs=1e-9)
        spans.append(np.ptp(q, axis=0) / (bounds.upper - bounds.lower))
    assert spans[0].max() < 0.25 and spans[-1].min() > 0.45


def test_the_path_tells_more_about_the_model_than_one_chosen_blindly():
    def information(design):
        logs = []
        for seed in range(3):
            stages = explore(envelope(), design, np.zeros(2), seed)
            rows = np.concatenate([regressor(*sampled(path)) for path in stages]).reshape(-1, 9)
            logs.append(np.linalg.slogdet(rows.T @ rows / len(rows))[1])
        return np.mean(logs)

    assert information(regressor) > information(lambda q, v, a: np.zeros((len(q), 2, 1))) + 1


def test_an_arm_that_cannot_move_is_told_why():
    weak = envelope(max_effort=np.array([5.0, 25.0]))
    with pytest.raises(Refused, match=r"No path.*shoulder.*effort"):
        list(Explorer(regressor, 0).plan(weak, np.zeros(2), 0.2, 3.0))


def test_a_creep_stays_long_at_low_speeds_and_returns():
    bounds, reach = envelope(), np.full(2, 0.04)
    for start in (bounds.upper, bounds.lower, np.zeros(2)):
        *_, path = Explorer(regressor, 0).creep(bounds, start, reach)
        q, v, _ = sampled(path)
        assert (q >= bounds.lower - 1e-9).all() and (q <= bounds.upper + 1e-9).all()
        assert np.ptp(q, axis=0) == pytest.approx(reach, rel=1e-3)
        assert path.sample(path.end).position == pytest.approx(start)
        for side in (-1, 1):
            assert (0.004 * ((side * v > 0.005) & (side * v < 0.03)).sum(axis=0) > 0.4).all()


def test_with_no_room_there_is_no_creep():
    steps = Explorer(regressor, 0).creep(envelope(), np.zeros(2), np.full(2, 100.0))
    assert all(step is None for step in steps)
