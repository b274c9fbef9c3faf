"""Where a search or a test has nothing to go on, it ends in a refusal and not in a result."""

from dataclasses import replace

import numpy as np
import pytest
from arm_learning.arms import plain, plain_law

from radp_ros.dynamics.rigid_body import fit
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm import design, gains
from radp_ros.learning.arm.stability import Link


def test_a_fit_with_no_motion_left_to_test_it(monkeypatch):
    usual, samples, _ = plain()
    monkeypatch.setattr(fit, "held_out_rows", lambda motion: motion.time < 0.0)
    with pytest.raises(NotLearnable, match="no motion is left"):
        usual.learn(samples)


def test_a_job_with_no_fresh_motion_to_compare_on(monkeypatch):
    (usual, samples, _), law = plain(), plain_law()
    running = replace(law, metrics=replace(law.metrics, from_job=True))
    monkeypatch.setattr(fit, "held_out_rows", lambda motion: motion.time < 2.0)
    with pytest.raises(NotLearnable, match="too little fresh motion"):
        usual.learn(samples, "job", running)


def test_an_iteration_that_does_not_settle(monkeypatch):
    law = plain_law()
    monkeypatch.setattr(gains, "MOST_ITERATIONS", 1)
    with pytest.raises(NotLearnable, match="did not settle"):
        gains.iterate(law.model.dynamics.linearise(law.target), design.cost_of(law.joints))


def link_and_poses(lag):
    law = plain_law()
    poses = [law.model.dynamics.linearise(pose) for pose in plain()[0].poses(2)]
    return Link(0.002, lag, 0.0, np.zeros(3), law.shaping.responses), poses


def test_a_lag_under_which_no_optimum_has_its_margins(monkeypatch):
    link, poses = link_and_poses(lag=2.0)
    monkeypatch.setattr(design, "_MOST_ROUNDS", 1)
    with pytest.raises(NotLearnable, match="no gains that were tried"):
        design.designs_for(poses, poses, plain_law().joints, link)


def test_gains_that_no_lowering_makes_stable_with_no_filter():
    law, (link, poses) = plain_law(), link_and_poses(lag=2.0)
    filtered = design.Design(law.schedule, law.metrics.effort_weights, 1, poses, link)
    with pytest.raises(NotLearnable, match="on the arm"):
        design._unfiltered(filtered, law.joints)
