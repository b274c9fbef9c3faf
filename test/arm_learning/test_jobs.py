"""Learning from the arm's own job, and again while it runs."""

from dataclasses import replace

import numpy as np
import pytest
from arm_learning.arms import case, plain, plain_law

from benchmarks.rigid_body.rig import waves
from radp_ros.learning.arm.recent import MOST_SECONDS, RecentMotion


def test_a_job_that_leaves_a_joint_out_names_it_and_keeps_the_gains_cautious():
    usual = plain()[0]
    lower, upper = usual.lower.copy(), usual.upper.copy()
    lower[0] = upper[0] = 0.0
    result = usual.learn(usual.rig.follow(waves(lower, upper, 0), 10.0), "job")
    law = result.policy.arm
    assert law.metrics.kept_initial and law.metrics.excited.tolist() == [[0, 0], [1, 1], [1, 1]]
    assert any("left out `waist`" in note for note in result.notes)
    assert replace(usual, lower=lower, upper=upper).torque_error(law) < 0.02
    for pose in usual.poses():
        rates = np.linalg.eigvals(
            np.linalg.solve(usual.rig.mass_matrix(pose), law.gain(pose)[:, :3])
        )
        assert rates.real.min() > 0 and np.sqrt(rates.real.max()) < 24


def test_a_job_that_shows_everything_gets_the_optimum():
    usual, samples, _ = plain()
    law = usual.learn(samples, "job").policy.arm
    assert not law.metrics.kept_initial and law.shaping.price < 1.01


def test_payloads_that_come_and_go_stay_out_of_the_model():
    usual, loaded = plain()[0], case()
    loaded.rig.grasp(1.5, (0.3, 0.0, 0.0))
    samples, path = plain()[1], waves(usual.lower, usual.upper, 0)
    heavy = loaded.rig.follow(path, 10.0, 0.02)
    held = ((samples.time > 3) & (samples.time < 7))[:, None]
    mixed = replace(
        samples,
        position=np.where(held, heavy.position, samples.position),
        command=np.where(held, heavy.command, samples.command),
    )
    assert usual.torque_error(usual.learn(mixed, "job", payload=2.0).policy.arm) < 0.03


def test_a_refit_follows_friction_and_changes_nothing_else():
    usual, law, warm = plain()[0], plain_law(), case()
    warm.rig.coulomb *= 0.6
    warm.rig.viscous *= 0.6
    refitted = usual.learn(warm.motion(seed=2, shake=0.0), "refit", law).policy.arm
    assert warm.torque_error(refitted) < warm.torque_error(law) / 3
    assert np.array_equal(refitted.model.inertias, law.model.inertias)
    assert refitted.schedule is law.schedule


def test_only_the_latest_motion_of_the_latest_run_is_kept():
    recent = RecentMotion(1)
    for step in range(4000):
        recent.add(step * 50_000_000, "a", [0.0], [min(step, 3000) * 0.01])
    (kept,) = recent.recordings("a")
    assert np.ptp(kept.time) == pytest.approx(MOST_SECONDS, abs=1) and kept.time[-1] < 151
    recent.add(0, "b", [0.0], [0.0])
    assert recent.recordings("a") == []
