"""The pages of a described arm: two joints of the six-joint preset, learned in one process."""

from dataclasses import replace
from functools import cache
from xml.etree import ElementTree

import numpy as np
import pytest
from report.pages import Page, points

from benchmarks.joints.presets import preset
from radp_ros.control.arm.plan import exploration_path
from radp_ros.dynamics.rigid_body.from_urdf import prior_model
from radp_ros.report.animation import playing
from radp_ros.report.arm import drawing, plots, trials
from radp_ros.report.canvas import BLUE
from radp_ros.report.page import render, render_preview
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values, settings_from, simulation_from
from radp_ros.sim.arm import Arm
from radp_ros.sim.loop import run_in_process

pytest.importorskip("mujoco", reason="MuJoCo is an extra")
pytest.importorskip("pinocchio", reason="Pinocchio is an extra")

JOINTS = ["shoulder", "elbow"]


def two_joints(**changes):
    values = read_values(configuration("six_axis"))
    locked = tuple(f"{name}." for name in values["joints"] if name not in JOINTS)
    values = {key: value for key, value in values.items() if not key.startswith(locked)}
    values.update({"joints": JOINTS, "sim.sizes": [1.3, 0.8], "sim.rate": 200.0, **changes})
    return settings_from(values), simulation_from(values)


@cache
def outcome():
    return run_in_process(*two_joints(**{"explore.seconds": 16.0}))


def frames(play):
    return np.array([points(frame) for frame in play["values"].split(";")])


def test_a_simulated_arm_is_shown_on_a_new_path_before_and_after():
    settings, sim = two_joints()
    page = Page(render(settings, outcome().result, outcome().trace, sim))
    subjects = ["error before and after", "Predicted against measured", "whole run", "Bode"]
    for image, subject in zip(page.all("img"), subjects, strict=True):
        assert subject in image["alt"]
    pid, learned = (float(page.after(name).split()[0]) for name in ("PID", "learned"))
    assert learned < pid / 5
    assert float(page.after("Coulomb friction (N·m)")) == pytest.approx(1.95, rel=0.1)
    assert "comes from a fitted model" in page.text
    reference, before, _, _, after, _ = map(frames, page.all("animate"))
    assert np.ptp(reference, axis=0).max() > 50
    assert np.abs(before - reference).max() > 3 * np.abs(after - reference).max() > 0


def test_the_page_of_a_log_animates_the_recording_and_claims_no_trial():
    page = Page(render(two_joints()[0], outcome().result))
    assert "The motion that was learned from" in page.text and "PID" not in page.text
    assert np.ptp(frames(page.all("animate")[1]), axis=0).max() > 50


def test_the_torque_plot_puts_the_fit_nearer_the_measurement_than_the_urdf():
    for panel in plots.torques(two_joints()[0].joints, outcome().result).axes:
        drawn = {line.get_label(): line.get_ydata() for line in panel.lines}
        fit, urdf = (drawn[f"predicted by the {by}"] - drawn["measured"] for by in ("fit", "URDF"))
        assert 0 < np.std(fit) < np.std(urdf) / 5


def test_a_trial_path_is_slowed_for_a_weak_motor():
    (settings, sim), law = two_joints(), outcome().result.policy.arm
    arm, usual = Arm(sim, JOINTS), trials.new_path(settings, law, law.target)

    def peak(path):
        states = zip(*path.states(np.linspace(0, path.end, 200)), strict=True)
        return max(abs(arm.inverse_dynamics(*state)[0]) for state in states)

    weak = replace(law, joints=(replace(law.joints[0], max_effort=peak(usual)), law.joints[1]))
    assert peak(trials.new_path(settings, weak, law.target)) < 0.95 * peak(usual)


def test_the_preview_shows_the_path_its_obstacles_and_its_warnings():
    settings, _ = two_joints(**{"scene.floor": -0.1, "scene.boxes": [-0.9, 0, 0.2, 0.2, 0.2, 0.4]})
    path = exploration_path(settings, np.array([0.1, 1.0]))
    page = Page(render_preview(settings, path, ["<b>A mesh is missing."]))
    assert "<b>A mesh is missing." in page.texts
    assert float(page.after("Starts at (rad)")) == pytest.approx(0.1)
    highest = path.states(np.linspace(path.start, path.end, 5000))[0][:, 0].max()
    assert float(page.after("Highest (rad)")) == pytest.approx(highest, abs=0.002)
    assert float(page.all("animate")[0]["dur"][:-1]) == pytest.approx(path.end, abs=0.1)
    floor, box = (points(drawn["d"]) for drawn in page.all("path")[1:3])
    assert (len(floor), len(box), len(np.unique(box, axis=0))) == (2 * 18, 2 * 12, 8)


def test_the_drawn_joints_are_where_mujoco_has_them():
    settings, sim = preset("six_axis")
    model = prior_model(settings.description, settings.names, settings.arm.gravity, False)
    arm = Arm(replace(sim, mass_error=0.0), settings.names)
    poses = np.random.default_rng(0).uniform(-1.5, 1.5, (5, 6))
    for pose, drawn in zip(poses, drawing.skeleton(model, poses), strict=True):
        theirs = arm.skeleton(pose)[:, 1]
        for joint in drawn[:-1, 1]:
            assert np.linalg.norm(theirs - joint, axis=1).min() < 1e-9
    image = ElementTree.fromstring(playing([drawing.film(model, "<", BLUE, poses, poses)], 1.0))
    assert image.tag == "{http://www.w3.org/2000/svg}svg"
