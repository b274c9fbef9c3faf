import base64
import dataclasses
import io
from functools import cache

import matplotlib
import numpy as np
import pytest
from hypothesis import given, strategies
from hypothesis import settings as budget
from learning.scenes import changed, learned, record, scene
from matplotlib.image import imread
from report.pages import Page, points

from benchmarks.joints.presets import preset
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.learn import learn
from radp_ros.report import trials
from radp_ros.report.markup import caution, element
from radp_ros.report.page import render, render_refusal
from radp_ros.sim.trace import Trace

# Markup, and what matplotlib would take for broken mathematics.
HOSTILE = '<b>&"x $\\a{$ <script>'


@cache
def reach_page():
    settings, sim, samples = scene("reach")
    phases = np.where(samples.time < 4, "explore", "run")
    trace = Trace(samples.time, samples.position, samples.position, samples.command, phases)
    return Page(render(settings, learned("reach"), trace, sim))


def with_point(result, **fields):
    point = dataclasses.replace(result.policy.point, **fields)
    return dataclasses.replace(result, policy=dataclasses.replace(result.policy, points=(point,)))


def test_the_page_is_one_file_whose_plots_all_show_something():
    page = reach_page()
    assert not any("href" in attributes or tag == "script" for tag, attributes in page.tags)
    subjects = ["same reach", "cost surface", "Convergence", "whole run", "switches", "Bode"]
    for image, subject in zip(page.all("img"), subjects, strict=True):
        assert subject in image["alt"]
        data = image["src"].removeprefix("data:image/png;base64,")
        pixels = imread(io.BytesIO(base64.b64decode(data)))
        assert np.mean(pixels[..., 2] - pixels[..., 0] > 0.3) > 0.001  # Our blue.


def test_the_figures_are_those_of_the_true_arm():
    page = reach_page()
    assert float(page.after("Holding torque (N·m)")) == pytest.approx(2.049 / 1.1, rel=0.01)
    assert float(page.after("Inertia (kg·m²)")) == pytest.approx(0.0779, rel=0.02)
    assert float(page.after("Learned kp at the target (N·m/rad)")) == pytest.approx(12.3, rel=0.02)
    assert "no proof" in page.text
    for absent in ("optimum of the fitted model", "also keeps", "costs more", "laws compared"):
        assert absent not in page.text


def test_the_reach_states_its_own_share_of_the_cost():
    settings, sim, _ = scene("reach")
    before, _, after = (one.motion.cost for one in trials.reaches(settings, sim, learned("reach")))
    assert f"u_ro costs {100 * after / before:.0f} % of what" in reach_page().text


def test_the_page_of_a_log_shows_its_caveats_and_keeps_a_name_as_text():
    settings, result = changed(scene("reach")[0], name=HOSTILE), learned("reach")
    metrics = dataclasses.replace(
        result.policy.point.metrics, rows_follow_model=True, hidden_energy=np.ones(1)
    )
    result = with_point(result, joints=settings.joints, metrics=metrics)
    elsewhere = with_point(result, joints=changed(settings, target=-0.123).joints)
    result = dataclasses.replace(result, policy=result.policy.after(elsewhere.policy))
    with matplotlib.rc_context({"text.usetex": True}):  # A user's own settings must not matter.
        page = Page(render(settings, result))
    assert page.texts.count(f"Learned controller for {HOSTILE}") == 2
    assert not page.all("script")
    assert len(page.all("b")) == len(reach_page().all("b"))
    for words in ("optimum of the fitted model", "−0.123", "hold this much energy"):
        assert words in page.text
    assert "The reach" not in page.text


def test_an_arm_is_animated_from_the_offset_to_the_target():
    pytest.importorskip("mujoco")
    settings, sim = preset("small_arm")
    result = learn([record(settings, sim, 8, inertia=np.array([0.1, 0.15, 0.05]))], settings)
    page = Page(render(settings, result, simulation=sim))
    assert page.after("Joint") == "waist"

    target = points(page.all("path")[0]["d"])
    assert len(page.all("animate")) == 4
    for play in page.all("animate")[::2]:
        offsets = [np.abs(points(frame) - target).max() for frame in play["values"].split(";")]
        assert offsets[0] > 10 > 2 > offsets[-1]


@pytest.mark.parametrize("fault", ["stuck", "other torque", "40 samples", "none"])
def test_a_refusal_gives_its_cause_and_what_the_data_allow(fault):
    settings, _, good = scene("reach")
    settings = changed(settings, name=HOSTILE, disturbance="none")
    count = {"40 samples": 40, "none": 0}.get(fault)
    position = 0 * good.position + 0.78 if fault == "stuck" else good.position
    command = good.command[::-1] if fault == "other torque" else good.command
    recordings = [Samples(good.time[:count], position[:count], command[:count])]
    with pytest.raises(NotLearnable) as caught:
        learn(recordings, settings)
    page = Page(render_refusal(settings, recordings, caught.value))
    assert f"Failed check: {caught.value.check}" in page.text
    assert caught.value.message in page.text
    assert (len(page.all("b")), page.all("script")) == (1, [])
    shown = " ".join(image["alt"] for image in page.all("img"))
    assert ("Where the samples lie" in shown) == (fault != "none")
    if fault == "other torque":
        assert "Θ rows" in shown


@budget(max_examples=100, derandomize=True, database=None, deadline=None)
@given(strategies.text("<>&\"'=/ ;#!-ab1θ", min_size=1))
def test_any_text_comes_back_from_a_parser_as_it_went_in(text):
    page = Page(element("p", text, title=text))
    assert (page.tags, "".join(page.texts)) == ([("p", {"title": text})], text)


def test_a_caution_sets_code_apart_and_keeps_it_as_text():
    page = Page(caution("Use `<b>` here"))
    assert ([tag for tag, _ in page.tags], page.texts) == (["p", "code"], ["Use ", "<b>", " here"])
    assert Page(caution("a ` alone")).texts == ["a ` alone"]
