"""The header's step, in closed loop with the simulator and beside the Python controller's parts."""

import functools
import subprocess
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest
from export.policies import ARMS, ODD_NAME, POINTS, compiled, law_of, needs_compiler, plant_of, tour
from scipy.interpolate import make_interp_spline

from benchmarks.export import compiled as c
from radp_ros.control import scales
from radp_ros.control.arm.knowledge import Knowledge
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.control.estimation.state_estimator import StateEstimator
from radp_ros.control.estimation.states import State
from radp_ros.control.laws.learned_law import LearnedLaw
from radp_ros.control.protocols import Reference as PointReference
from radp_ros.export.c_arm import arm_envelope
from radp_ros.export.c_point import point_envelope
from radp_ros.planning.trajectory import Reference, hermite
from radp_ros.resources import configuration
from radp_ros.settings import column
from radp_ros.settings.load import read_values, settings_from

pytestmark = needs_compiler


class Run(NamedTuple):
    """Each field has a row for each sample."""

    time: np.ndarray
    status: np.ndarray
    position: np.ndarray
    effort: np.ndarray
    reference: np.ndarray
    torque: np.ndarray


def envelope_of(kind):
    return (arm_envelope if kind in ARMS else point_envelope)(law_of(kind))


def path_of(kind):
    envelope = envelope_of(kind)
    shares = np.random.default_rng(3).uniform(0.2, 0.8, (3, len(envelope.lower)))
    poses = envelope.lower + shares * (envelope.upper - envelope.lower)
    return tour([law_of(kind).target, law_of(kind).target, *poses], 1.0)


def drive(kind, seconds, reference, events=None, **changes):
    """Run the header on the plant. `events` maps times to what is then done to the plant."""
    header, events, rows = compiled(kind), dict(events or {}), []
    plant = plant_of(kind, start=tuple(law_of(kind).target), **changes)
    while plant.time < seconds:
        for time in [time for time in events if time <= plant.time]:
            events.pop(time)(plant)
        sensed = plant.read()
        effort = sensed.effort or np.zeros(len(sensed.position))
        status, torque = header.step(sensed.position, reference(plant.time), plant.period, effort)
        followed = [header.state[f"reference_{n}"].copy() for n in Reference._fields[:3]]
        rows.append((plant.time, status, sensed.position, effort, followed, torque))
        plant.step(torque)
    return Run(*map(np.array, zip(*rows, strict=True)))


@functools.cache
def followed(kind):
    path = path_of(kind)
    events = {2.5: lambda plant: plant.carry(0.6)} if kind in ARMS else {}
    return drive(kind, path.end + 1.0, lambda time: path.sample(time)[:3], events)


@pytest.mark.parametrize(
    ("kind", "most"), [("six_axis", 0.002), *((kind, 0.03) for kind in POINTS)]
)
def test_it_follows_a_path_in_closed_loop(kind, most):
    run = followed(kind)
    wanted = np.stack(path_of(kind).states(run.time), axis=1)
    assert not run.status.any()
    np.testing.assert_allclose(run.reference[run.time > 0.5], wanted[run.time > 0.5], 0, 1e-12)
    assert np.sqrt(np.mean(np.square(run.position - wanted[:, 0]))) < most


class ArmTwin:
    """The controller node's own loop, with the header's references in place of a path's."""

    done = False

    def __init__(self, law, position, collision_scale=1.0):
        self.period, self.count, self.others = 1 / law.metrics.rate, 0, {}
        values = {"payload.max": law.payload_max, "monitor.tolerance": collision_scale}
        settings = settings_from({**read_values(configuration("six_axis")), **values})
        settings = replace(settings, joints=law.joints)
        known = Knowledge(settings, law.model, None, self.others, self.period)
        known.set_policy(law)
        self.loop = ArmLoop(known, State(0, list(position), []), self.period, None, None)
        self.loop.playback = self

    def advance(self, seconds):
        return self.reference

    def ahead(self, seconds):
        q, v, a, _ = self.reference
        return Reference(q + seconds * v + seconds**2 / 2 * a, v + seconds * a, a)

    def step(self, position, reference):
        loop, self.reference, self.count = self.loop, Reference(*reference), self.count + 1
        loop.known.law.dynamics.set_others(self.others)
        torque = loop.torque(State(0, list(position), []), "stamps")
        if self.count % round(0.01 / self.period) == 0:
            loop.review()
            if loop.collision and loop.playback:
                loop.give_way("")
        return torque


class PointTwin:
    """The node's law and estimator. Only the header leads the reference and allows for the lag."""

    def __init__(self, point, position):
        self.point, self.period, self.last = point, 1 / point.metrics.rate, None
        self.estimator = StateEstimator(point.joints, State(0, list(position), []), self.period)
        self.estimator.law_filter = point.metrics.velocity_filter
        self.law = LearnedLaw(point, self.estimator)

    def step(self, position, reference, effort, trim):
        point, metrics, period, (q, v, a) = self.point, self.point.metrics, self.period, reference
        estimator, moves = self.estimator, np.abs(position - self.estimator.position)
        late, lead = period / 2 + metrics.velocity_filter, period / 2 + metrics.lag
        ahead = q + lead * v + lead**2 / 2 * a - point.target, v + lead * a, a
        needed = point.model.torque(*ahead) - point.model.holding
        estimator.take(State(0, list(position), list(effort - needed)), "stamps")
        own, estimator.velocity = estimator.velocity, list(estimator.velocity + late * a)
        self.law.trim = list(trim)
        torque = self.law.torque(PointReference(list(q), list(v), list(a)), period)
        torque -= point.model.torque(q - point.target, v, a) - point.model.holding
        if point.holding_effort is not None:
            needed *= metrics.actuator_rate / metrics.actuator_gain
        torque, estimator.velocity = torque + needed, own
        pairs = zip(estimator.steps, moves, strict=True)
        estimator.steps = [min(step or 0.002, move) if move else step for step, move in pairs]
        if self.last is not None:
            step = period * np.array([scales.effort_rate(joint) for joint in point.joints])
            torque = np.clip(torque, self.last - step, self.last + step)
        most = column(point.joints, "max_effort")
        self.last = np.clip(torque, -most, most)
        return self.last


@pytest.mark.parametrize("kind", POINTS)
def test_a_joints_step_matches_python_over_a_recorded_run(kind):
    run, header = followed(kind), compiled(kind)
    twin = PointTwin(law_of(kind), run.position[0])
    for position, effort, reference in zip(run.position, run.effort, run.reference, strict=True):
        torque = header.step(position, tuple(reference), effort=effort)[1]
        taken = [header.state[f"reference_{name}"] for name in Reference._fields[:3]]
        expected = twin.step(position, taken, effort, header.state["trim"])
        assert np.abs(torque - expected).max() < 1e-9


@pytest.mark.parametrize("kind", ARMS)
def test_an_arms_step_matches_python_over_a_recorded_run(kind):
    run, header = followed("six_axis"), compiled(kind)
    header.state["collision_scale"] = scale = 1.0 if kind == "six_axis" else 1e3
    twin, heaviest = ArmTwin(law_of(kind), run.position[0], scale), 0.0
    for time, position, reference in zip(run.time, run.position, run.reference, strict=True):
        twin.others[ODD_NAME] = other = 0.3 + np.sin(time)
        torque = header.step(position, tuple(reference), others=other)[1]
        taken = [header.state[f"reference_{name}"].copy() for name in Reference._fields[:3]]
        assert np.abs(torque - twin.step(position, taken)).max() < 1e-9
        external = twin.loop.known.observer.external
        assert np.abs(header.state["external_torque"] - external).max() < 1e-9
        heaviest = max(heaviest, header.state["payload"][0])
    assert heaviest > 0.2  # The payload took part.


def test_a_collision_is_felt_when_python_feels_it_and_the_arm_yields_and_holds():
    law, path = law_of("six_axis"), path_of("six_axis")
    push = 0.2 * column(law.joints, "max_effort") * np.eye(6)[0]
    events = {1.5: lambda plant: plant.push(push), 2.3: lambda plant: plant.push(0 * push)}
    run = drive("six_axis", 3.0, lambda time: path.sample(time)[:3], events)
    first = int(np.argmax(run.status == c.COLLISION))
    assert 1.5 < run.time[first] < 1.6 and (run.status[first:] == c.COLLISION).all()
    twin = ArmTwin(law, run.position[0])
    for sample in range(np.searchsorted(run.time, run.time[first] + 0.45)):
        expected = twin.step(run.position[sample], run.reference[sample])
        assert np.abs(run.torque[sample] - expected).max() < 1e-9
        assert (twin.loop.playback is None) == (sample >= first)
    assert np.abs(run.position[-1] - run.position[first]).max() < law.joints[0].region_position
    assert np.abs(run.position[-1] - run.reference[-1, 0]).max() < 0.003


def test_after_a_collision_it_goes_on_only_when_told_to():
    law = law_of("six_axis")
    events = {
        0.5: lambda plant: plant.push(30 * np.eye(6)[0]),
        0.7: lambda plant: plant.push([0] * 6),
    }
    header = compiled("six_axis")
    events[1.5] = lambda plant: header.library.resume()
    run = drive("six_axis", 2.5, lambda time: (law.target,), events)
    before = np.searchsorted(run.time, 1.49)
    assert run.status[before] == c.COLLISION and run.position[before, 0] > law.target[0] + 0.01
    assert run.status[-1] == c.OK and np.abs(run.position[-1] - law.target).max() < 0.003


@pytest.mark.parametrize("kind", ["reach", "six_axis"])
@pytest.mark.parametrize("ending", ["silence", "stuck", "jump", "runaway"])
def test_a_bad_reference_brings_the_joints_to_rest_inside_the_workspace(kind, ending):
    path, envelope = path_of(kind), envelope_of(kind)
    q, v, a = path.sample(1.5)[:3]
    endings = {
        "silence": lambda time: (np.nan * q,),
        "stuck": lambda time: (q, v, a),
        "jump": lambda time: (envelope.upper + 5,),
        "runaway": lambda time: (q + 3 * v * (time - 1.5), 3 * v),
    }
    given = endings[ending]
    run = drive(kind, 3.5, lambda time: path.sample(time)[:3] if time < 1.5 else given(time))
    position, velocity = run.reference[:, 0], run.reference[:, 1]
    assert np.all((envelope.lower - 1e-4 <= position) & (position <= envelope.upper + 1e-4))
    assert np.all(np.abs(velocity) <= envelope.max_velocity)
    assert np.abs(run.position - position).max() < (0.02 if kind in ARMS else 0.15)
    assert set(run.status) <= {c.OK, c.LIMITED}
    assert (c.LIMITED in run.status) == (ending in ("jump", "runaway")) or ending == "stuck"
    assert ending == "runaway" or np.ptp(run.position[-100:], axis=0).max() < 0.003


def test_a_plan_that_ripples_around_the_speed_limit_is_followed_at_that_limit():
    """joint_trajectory_controller's quintics do that to a time-optimal plan."""
    law, way = law_of("six_axis"), np.eye(6)[3]
    top = law.joints[3].max_velocity
    speed = make_interp_spline([1.5, 1.73, 2.17, 2.4], top * np.outer([0, 1, 1, 0], way), k=1)
    times = np.linspace(1.5, 2.4, 10)
    states = np.stack([speed.antiderivative()(times), speed(times), speed.derivative()(times)], 1)
    states[:, 0] += law.target - 1.2 * way
    states[[0, -1], 2] = 0
    path = tour([law.target, states[0, 0]], 1.5).then(hermite(times, states))
    run = drive("six_axis", 2.6, lambda time: path.sample(time)[:3])
    position, velocity, _ = path.states(run.time)
    assert np.abs(velocity).max() > 1.005 * top >= np.abs(run.reference[:, 1]).max()
    assert np.abs(run.position - position).max() < 0.01


@pytest.mark.parametrize("fields", [1, 2])
def test_velocities_and_accelerations_may_be_left_out(fields):
    path = path_of("six_axis")
    run = drive("six_axis", 2.5, lambda time: path.sample(time)[:fields])
    assert not run.status.any()
    assert np.abs(run.position - path.states(run.time)[0]).max() < 0.005


@pytest.mark.parametrize(("rate", "status"), [(1000.0, c.OK), (300.0, c.WRONG_RATE)])
def test_another_rate(rate, status):
    path = path_of("six_axis")
    run = drive("six_axis", 2.0, lambda time: path.sample(time)[:3], rate=rate)
    assert run.status[-1] == status and set(run.status) <= {c.OK, status}
    assert np.abs(run.position - path.states(run.time)[0]).max() < 0.003


def test_the_trim_removes_the_error_of_a_load():
    events = {0.1: lambda plant: plant.push([0.1])}
    run = drive("reach", 6.0, lambda time: (), events)
    error = np.abs(run.position - run.position[0]).ravel()
    assert error[-1] < 0.2 * error[np.searchsorted(run.time, 0.8)]


def test_it_starts_from_the_last_command_with_no_jump():
    header, law = compiled("six_axis"), law_of("six_axis")
    holding = law.model.dynamics.holding(law.target)
    header.start(holding + 3)
    torques = np.array([header.step(law.target)[1] for _ in range(100)])
    assert torques[0] == pytest.approx(holding + 3) and np.abs(np.diff(torques, axis=0)).max() < 0.3
    assert torques[-1] == pytest.approx(holding, abs=0.01)


@pytest.mark.parametrize("bad", [np.nan, None, "jump"])
def test_without_a_state_the_last_pose_is_held_and_then_it_recovers(bad):
    header, law = compiled("six_axis"), law_of("six_axis")
    pose = law.target + 0.3
    header.step(pose)
    status, torque = header.step(pose + 1 if bad == "jump" else bad and bad * pose)
    assert status == c.BAD_INPUT and torque == pytest.approx(law.model.dynamics.holding(pose))
    assert header.step(pose) == (c.OK, pytest.approx(torque))
    assert compiled("notched joint").step(np.nan) == (c.BAD_INPUT, 0.25)


def test_a_wrapped_angle_is_the_same_angle():
    run = followed("reach")
    results = []
    for turns in (0 * run.time, np.where(run.time % 1 > 0.5, 1, -1)):
        header = compiled("reach")
        rows = zip(run.position + 2 * np.pi * turns[:, None], run.reference, strict=True)
        results.append([header.step(position, tuple(reference))[1] for position, reference in rows])
    np.testing.assert_allclose(*results, 0, 1e-9)


@pytest.mark.parametrize("kind", ["slow_actuator", "notched joint", "odd arm"])
def test_hostile_input_under_the_sanitizers(kind):
    folder, source = compiled(kind).folder, Path(__file__).with_name("hostile.c")
    flags = ["-std=c99", "-fsanitize=address,undefined,float-cast-overflow", "-I."]
    command = ["cc", *flags, "-fno-sanitize-recover=all", str(source), "-o", "hostile", "-lm"]
    subprocess.run(command, cwd=folder, check=True)
    subprocess.run(["./hostile"], cwd=folder, check=True, env={"ASAN_OPTIONS": "detect_leaks=0"})
