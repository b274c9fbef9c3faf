"""Recordings of real motors, judged on models that were fitted without the learner."""

import numpy as np
import pytest
from learning.scenes import DATA, hanging, pendulum_ratio, real_log, refusal

from benchmarks.arms import double_pendulum
from radp_ros.cli.summary import brief
from radp_ros.errors import NotLearnable
from radp_ros.learning.learn import learn
from radp_ros.sim.rollout import policy_law


@pytest.mark.parametrize("region", [(1.0, 4.0), (0.5, 2.0), (2.0, 8.0)])
def test_a_swing_up_gives_a_near_optimal_policy(region):
    samples = real_log("pendulum_dircol.csv", hanging())
    policy = learn([samples], hanging(region=region)).policy
    assert pendulum_ratio(policy) < 1.02
    assert policy.point.gain[0] == pytest.approx((6.9, 1.9), rel=0.05)


@pytest.mark.parametrize("region", [(1.0, 4.0), (0.3, 1.0), (3.0, 12.0)])
def test_a_torque_that_does_not_explain_the_motion_is_refused(region):
    error = refusal(real_log("pendulum_energy.csv", hanging()), hanging(region=region))
    assert error.check == "balance"


@pytest.mark.parametrize("region", [(1.0, 4.0), (0.3, 1.0)])
def test_a_poor_log_is_refused_or_learned_well(region):
    try:
        result = learn([real_log("pendulum_ilqr.csv", hanging())], hanging(region=region))
    except NotLearnable as error:
        assert error.check == "balance"
    else:
        assert pendulum_ratio(result.policy) < 1.10


@pytest.mark.parametrize(
    ("region", "cost", "gains"),
    [
        ((1.0, 4.0), (100.0, 1.0, 1.0), (4.0, 0.5)),
        ((0.5, 2.0), (10.0, 0.1, 1.0), (1.0, 0.1)),
    ],
)
def test_two_coupled_joints_get_a_stable_and_cheaper_policy(region, cost, gains):
    settings = hanging(("1", "2"), region, cost, gains)
    theirs = {"position": "pos_meas", "command": "tau_con"}
    columns = {f"{joint}/{ours}": theirs[ours] + joint for ours in theirs for joint in "12"}
    policy = learn([real_log("double_pendulum.csv", settings, **columns)], settings).policy
    assert policy.point.metrics.rows_follow_model and "last resort" in brief(policy.point)
    model = double_pendulum.fit(DATA / "double_pendulum.csv").frictionless()
    for start in np.array([(0.3, 0.3, 0, 0), (-0.3, 0.3, 0, 0), (0, -0.2, 1, 0)]):
        after, end = model.motion(settings, policy_law(policy), start)
        before, _ = model.motion(settings, lambda q, v, _: -gains[0] * q - gains[1] * v, start)
        assert after < before and np.abs(end).max() < 0.01
