"""The online learner, fed message by message."""

import dataclasses
import json

import numpy as np
import pytest
from learning.scenes import HUM, changed, learned, ratio, scene

from radp_ros.errors import InputError
from radp_ros.learning.online import OnlineLearner
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.settings import column


def fed(settings, samples, loss=0.0, **options):
    learner, random = OnlineLearner(settings, **options), np.random.default_rng(0)
    for k, time in enumerate(samples.time):
        stamp = round(time * 1e9)
        if random.random() >= loss:
            learner.add_command(stamp, "one", "explore", samples.command[k], samples.position[k])
        if random.random() >= loss:
            learner.add_state(stamp, samples.position[k], samples.effort[k])
    return learner


def request(settings, serial=1, run="one", last_round=True, centre=None):
    centre = column(settings.joints, "target") if centre is None else centre
    return Request.loads(
        Request(run, serial, settings.joints, "one", centre, 0, last_round).dumps()
    )


def test_it_gives_the_policy_that_the_log_gives():
    settings, _, samples = scene("reach", hum=HUM)
    policy = fed(settings, samples).answer(request(settings, serial=3)).policy
    assert (policy.run, policy.serial, policy.point.source) == ("one", 3, "one")
    assert policy.point.gain == pytest.approx(learned("reach", hum=HUM).policy.point.gain, rel=1e-6)


@pytest.mark.parametrize("rig", [False, True])
def test_it_learns_with_a_fifth_of_the_messages_lost(rig):
    settings, _, samples = scene("reach", rig, HUM)
    result = fed(settings, samples, loss=0.2).answer(request(settings))
    assert ratio(result.policy, "reach") < 1.005


def test_a_later_run_solves_again_from_the_recording_and_keeps_the_other_places():
    settings, _, samples = scene("reach", hum=HUM)
    centre = column(settings.joints, "target")
    learner = OnlineLearner(settings, {"one": samples}.get, learned("reach", hum=HUM).policy)
    moved = request(changed(settings, target=centre[0] + 0.2), run="two", centre=centre)
    assert learner.heard(moved)
    policy = learner.answer(moved).policy
    assert [point.target[0] for point in policy.points] == pytest.approx(
        centre + np.array([0, 0.2])
    )

    stiffer = changed(settings, cost_position=400.0)
    again = learner.answer(request(stiffer, run="two")).policy
    assert [point.joints[0].cost_position for point in again.points] == [100, 400]
    assert again.point.gain[0, 0] == pytest.approx(2.05 + np.hypot(2.05, 20), rel=0.02)


def test_too_little_motion_is_refused_with_where_to_explore():
    settings, _, samples = scene("reach", hum=HUM)
    refusal = fed(settings, samples[:300]).answer(request(settings))
    refusal = Refusal.loads(refusal.dumps())
    assert refusal.retry and refusal.check in ("samples", "coverage")
    assert refusal.lacking.shape == (1, 2) and np.abs(refusal.lacking).max() <= 1


def test_a_run_that_was_never_heard_is_refused():
    settings, _, _ = scene("reach", hum=HUM)
    refusal = OnlineLearner(settings).answer(request(settings))
    assert (refusal.check, refusal.retry) == ("samples", True)


@pytest.mark.parametrize("other", [{"name": "knee"}, {"disturbance": "none"}, {"sign": -1}])
def test_a_controller_with_another_configuration_is_refused(other):
    settings, _, samples = scene("reach", hum=HUM)
    refusal = fed(settings, samples[:10]).answer(request(changed(settings, **other)))
    assert (refusal.check, refusal.retry) == ("settings", False)


@pytest.mark.parametrize(
    "damage",
    [{"centre": [[0.0]]}, {"centre": []}, {"joints": []}, {"serial": "1"}, {"until_ns": None}],
)
def test_a_malformed_request_is_an_input_error(damage):
    document = json.loads(request(scene("reach", hum=HUM)[0]).dumps())
    with pytest.raises(InputError):
        Request.loads(json.dumps(document | damage))


@pytest.mark.parametrize("flaw", [{"excess_cost": 0.02}, {"rise": 0.05}])
def test_an_imprecise_policy_waits_for_more_motion_until_the_last_round(flaw, monkeypatch):
    settings, _, samples = scene("reach", hum=HUM)
    learner, good = fed(settings, samples[:500]), learned("reach", hum=HUM)
    monkeypatch.setattr("radp_ros.learning.online.learn", lambda *_, **__: outcome)
    outcome = good
    assert learner.answer(request(settings, last_round=False)).policy.point is good.policy.point
    outcome = dataclasses.replace(good, **flaw)
    refusal = learner.answer(request(settings, last_round=False))
    assert (refusal.check, refusal.retry) == ("precision", True)
    assert learner.answer(request(settings)).policy.point is good.policy.point
