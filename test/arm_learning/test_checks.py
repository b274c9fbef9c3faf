"""Each check refuses an input that passes all the others."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from arm_learning.arms import NAMES, case, plain, plain_law

from benchmarks.rigid_body.rig import waves
from radp_ros.errors import NotLearnable
from radp_ros.learning.validation.checklist import Checklist


@pytest.fixture
def failed(monkeypatch):
    """Let learning go on past a check that fails, and collect their names."""
    names, record = [], Checklist._record

    def lenient(self, *arguments):
        try:
            record(self, *arguments)
        except NotLearnable as refusal:
            names.append(refusal.check)

    monkeypatch.setattr(Checklist, "_record", lenient)
    return names


def rubbing(factor):
    usual = case()
    usual.rig.coulomb *= factor
    usual.rig.viscous *= factor
    return usual.motion(seed=1, shake=0.0)


@cache
def warmed():
    return rubbing(1.4)


def fit():
    """The arm's weight is the driver's, and the commands are half noise."""
    carried = case(compensated=True, tool=1e-9, mass_error=0.0)
    samples = carried.motion()
    noise = 0.7 * samples.command.std(axis=0) * np.sin(samples.time[:, None] * [9.0, 11.0, 13.0])
    carried.learn(replace(samples, command=samples.command + noise), gravity_compensated=True)


def torque():
    """The waist's torque has the wrong sign. It is too small a part of the whole to show there."""
    usual, samples, _ = plain()
    usual.learn(replace(samples, command=samples.command * [-1, 1, 1]), "log")


def coverage():
    """A few seconds say too little about a weak joint's torque in a far larger workspace."""
    usual, samples, _ = plain()
    wide = replace(usual, lower=np.full(3, -2.5), upper=np.full(3, 2.5))
    wide.learn(samples[:1500], "log", values={"waist.limits.effort": 0.5})


def precision():
    """With no masses to go by, motion around one pose leaves the inertia elsewhere open."""
    blind = case(masses=False)
    middle = (blind.lower + blind.upper) / 2
    samples = blind.rig.follow(waves(middle - 0.1, middle + 0.1, 0, fastest=12.0), 5.0, 0.02)
    replace(blind, lower=middle - 1.4, upper=middle + 1.4).learn(samples, "log")


def schedule():
    """The cost is so soft that the gains jump where gravity turns from holding to toppling."""
    usual, samples, _ = plain()
    wide = replace(usual, lower=np.full(3, -2.5), upper=np.full(3, 2.5))
    wide.learn(samples, "log", values={f"{name}.cost.position": 1e-4 for name in NAMES})


def noise():
    usual, samples, _ = plain()
    coarse = replace(samples, position=np.round(samples.position / 9e-3) * 9e-3)
    weak = {"limits.effort": 3.0, "cost.effort": 1 / 60**2, "cost.position": 100.0}
    usual.learn(coarse, "log", values={f"waist.{key}": value for key, value in weak.items()})


def improvement():
    """The URDF is exact, and something leans on the arm during two thirds of the job."""
    exact = case(tool=1e-9, mass_error=0.0, friction=1e-9)
    exact.rig.rotor *= 0
    samples = exact.motion(6.0, shake=0.0)
    leaning = 0.3 * (samples.time[:, None] // 0.5 % 3 != 2)
    exact.learn(replace(samples, command=samples.command + leaning), "job")


def refit():
    plain()[0].learn(rubbing(1.0), "refit", plain_law())


def refit_joint():
    """Two joints have warmed. The waist rubbed for a while, and is as before again."""
    samples = rubbing(np.array([1.0, 1.8, 1.8]))
    sliding = np.sign(np.gradient(samples.position, axis=0)) * (samples.time[:, None] < 5)
    rubbed = replace(samples, command=samples.command + [0.3, 0, 0] * sliding)
    plain()[0].learn(rubbed, "refit", plain_law())


def margin():
    law = plain_law()
    bold = replace(law, schedule=law.schedule.scaled(*[0.9 * law.metrics.gain_margin] * 2))
    plain()[0].learn(warmed(), "refit", bold)


CHECKS = (
    fit,
    torque,
    coverage,
    precision,
    schedule,
    noise,
    improvement,
    refit,
    refit_joint,
    margin,
)


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_only_this_check_fails(check, failed):
    check()
    assert failed == [check.__name__]


def test_every_check_that_is_recorded_has_such_an_input():
    refitted = plain()[0].learn(warmed(), "refit", plain_law()).policy.arm
    assert {it.name for it in refitted.checks} == {it.__name__ for it in CHECKS} - {"improvement"}


def refusal(samples, *arguments, arm=None, **more):
    with pytest.raises(NotLearnable) as caught:
        (arm or plain()[0]).learn(samples, *arguments, **more)
    return caught.value


def test_a_joint_that_moved_one_way_only_is_named():
    samples = plain()[1]
    position = samples.position.copy()
    position[:, 2] = 0.3 + 0.1 * samples.time
    refused = refusal(replace(samples, position=position))
    assert refused.check == "excitation" and "`elbow` downward" in refused.message


def test_too_little_motion_is_refused():
    assert refusal(plain()[1][:200]).check == "samples"


def test_data_that_contradict_the_user_on_gravity_are_refused_for_good():
    refused = refusal(plain()[1], gravity_compensated=True)
    assert refused.check == "gravity" and "to false" in refused.message and not refused.retry


def test_a_refit_needs_the_running_policy():
    assert refusal(plain()[1], "refit").check == "settings"


def test_gains_that_no_retreat_makes_stable_are_refused():
    values = {"elbow.initial.kp": 1e5, "elbow.initial.kd": 1e3}
    assert refusal(plain()[1], "job", values=values).check in ("rate", "resonance")
