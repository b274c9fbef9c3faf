"""Each acceptance check, with an input that is sound but for what that check looks at."""

import dataclasses
from functools import cache

import numpy as np
import pytest
from learning.scenes import changed, record, refusal, scene

from radp_ros.data.conditioning import stretches_of
from radp_ros.errors import NotLearnable
from radp_ros.learning.prepared_data import Counted, View, fit_motion, gather
from radp_ros.learning.synthesis.candidates import ranked, solve
from radp_ros.learning.synthesis.robust import design
from radp_ros.learning.validation.acceptance import accept
from radp_ros.learning.validation.checklist import numerical_failure_refused
from radp_ros.learning.validation.precision import expected_excess
from radp_ros.settings import column


@cache
def sound(**fields):
    """Return the rig's data, under these settings, and their candidate of degree 4."""
    settings, _, samples = scene("reach", rig=True)
    joints = changed(settings, **fields).joints
    centre = column(joints, "target")
    data = gather(stretches_of([samples], joints, centre), joints, centre, View())
    return data, solve(data, 4, Counted.FRICTION)


def verdict(data, candidate):
    try:
        accept(data, ranked(data, [candidate])[0], expected_excess(data, candidate.law.slope), "")
    except NotLearnable as error:
        return str(error)
    return "accepted"


def monomial(basis, *exponents):
    return (basis.exponents == exponents).all(axis=1)


def with_law(candidate, weights):
    return dataclasses.replace(candidate, law=dataclasses.replace(candidate.law, weights=weights))


def with_value(candidate, weights):
    last = dataclasses.replace(candidate.iterates[-1], value_weights=weights)
    return dataclasses.replace(candidate, iterates=(last,))


def test_a_law_that_costs_more_than_the_initial_gains():
    data, candidate = sound(kp=12.256, kd=1.706)
    assert verdict(data, candidate) == "accepted"
    assert verdict(data, with_law(candidate, 1.4 * candidate.law.weights)).startswith("cost:")


def test_a_model_too_uncertain_to_tell_the_optimum():
    data, candidate = sound()
    vague = dataclasses.replace(data.fit, spread=300 * data.fit.spread)
    assert verdict(dataclasses.replace(data, fit=vague), candidate).startswith("precision:")


def test_a_law_that_goes_wild_beyond_the_region():
    data, candidate = sound(region_position=0.3, region_velocity=1.3)
    assert verdict(data, candidate) == "accepted"
    wild = candidate.law.weights - 40 * monomial(candidate.law.basis, 3, 0)[:, None]
    assert "beyond the region" in verdict(data, with_law(candidate, wild))


def test_a_value_that_all_but_vanishes_at_the_edge():
    data, candidate = sound(region_position=2.0, region_velocity=9.0)
    basis, weights = candidate.value_basis, candidate.iterates[-1].value_weights
    edge, quartic = data.domain.outline(count=48), monomial(basis, 4, 0)
    most = (basis(edge) @ quartic / candidate.value(edge)).max()
    assert verdict(data, with_value(candidate, weights - 0.997 / most * quartic)).startswith("posi")


def test_a_value_that_does_not_fall():
    data, candidate = sound()
    turned = candidate.iterates[-1].value_weights * (-1.0) ** candidate.value_basis.exponents[:, 1]
    assert verdict(data, with_value(candidate, turned)).startswith("region:")


def test_an_encoder_too_noisy_for_the_gains():
    data, candidate = sound()
    motion = dataclasses.replace(data.motion, position_noise=np.array([0.03]))
    assert verdict(dataclasses.replace(data, motion=motion), candidate).startswith("noise:")


def test_a_motor_too_weak_to_return_from_the_edge_of_the_region():
    assert "share of starts" in verdict(*sound(max_effort=2.5))


def test_a_given_rho_that_does_not_cover_the_declared_gain_with_this_lag():
    assert verdict(*sound(rho=0.5, uncertainty_gain=1.4)).startswith("robustness:")


def test_an_optimal_law_with_no_margin_though_its_redesign_has():
    data, candidate = sound(rho=2.0, region_position=0.3, region_velocity=1.3)
    weak = with_law(candidate, 0.2 * candidate.law.weights).law
    with pytest.raises(NotLearnable, match="û has too little margin"):
        design(data, weak)


def test_a_basis_too_large_for_the_motion():
    data = sound()[0]
    with pytest.raises(NotLearnable, match="least eigenvalue"):
        solve(
            dataclasses.replace(data, windows=data.windows[:: len(data.windows) // 28]),
            4,
            Counted.FRICTION,
        )


def test_a_side_of_the_target_that_was_reached_only_in_knocks(monkeypatch):
    def knocked(motion, joints):
        fit, error = fit_motion(motion, joints), motion.states[motion.windows.index, 0]
        return dataclasses.replace(fit, trust=fit.trust * (error.min(axis=1) > -0.05))

    monkeypatch.setattr("radp_ros.learning.prepared_data.fit_motion", knocked)
    settings, _, samples = scene("reach", rig=True)
    assert "position below the target" in refusal(samples, settings).message


def test_equations_with_no_solution_are_a_refusal():
    with pytest.raises(NotLearnable, match="no solution"), numerical_failure_refused():
        np.linalg.inv(np.zeros((2, 2)))


def poor_log(kind):
    settings, sim, good = scene("reach", rig=True)
    if kind == "narrow":
        return record(settings, sim, 5, size=0.1)
    if kind == "narrow and brief":
        narrow = poor_log("narrow")
        crossing = np.abs(narrow.position[500:-500] - np.pi / 4).argmin() + 500
        return narrow[crossing - 150 : crossing + 150]
    if kind == "unexplained":
        level = record(settings, dataclasses.replace(sim, mass=0.0), 8)
        extra = 0.65 * level.command.std() * np.sin(9.7 * level.time)[:, None]
        return dataclasses.replace(level, command=level.command + extra)
    error, speed = good.position[:, 0] - np.pi / 4, 500 * np.gradient(good.position[:, 0])
    return {
        "scraps": good[np.arange(len(error)) % 150 < 12],
        "brief": good[300:560],
        "half a plane": good[error / 0.8 + speed / 3.5 > -0.01],
        "late": dataclasses.replace(good, command=np.roll(good.command, -30, axis=0))[:-30],
    }[kind]


@pytest.mark.parametrize(
    ("kind", "words"),
    [
        ("scraps", "no stretch between gaps"),
        ("brief", "independent windows"),
        ("narrow", "the furthest"),
        ("narrow and brief", "the furthest"),
        ("half a plane", "to the edge of the data"),
        ("late", "the delay from command to motion"),
        ("unexplained", "leaves unexplained"),
    ],
)
def test_a_log_that_is_poor_in_one_way(kind, words):
    assert words in refusal(poor_log(kind), scene("reach", rig=True)[0]).message
