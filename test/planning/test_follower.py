import dataclasses
import re

import numpy as np
import pytest
from scipy.interpolate import BPoly, CubicHermiteSpline, make_interp_spline

from radp_ros.planning.request import MAX_POINTS, Request, Tolerances
from radp_ros.settings.trajectory import JointConstraints, TrajectorySettings

from .two_links import NAMES, PERIOD, Bench, inverse_dynamics, planned, point, wave


@pytest.mark.parametrize("fields", [2, 3])
@pytest.mark.parametrize("points", [33, 700])
def test_a_planned_trajectory_is_followed_as_its_spline(fields, points):
    bench, request = Bench(), planned(fields, points=points, must_stop=True)
    goal = bench.finish(bench.submit(request))
    assert (goal.state, goal.code) == ("succeeded", 0)
    times, q, _, _ = bench.history()
    if fields == 2:
        spline = CubicHermiteSpline(request.times, request.positions, request.velocities)
    else:
        spline = BPoly.from_derivatives(request.times, np.stack(wave(request.times), axis=1))
    expected = spline(np.clip(times - goal.origin, 0, request.times[-1]))
    assert np.abs(q - expected)[times > goal.origin + 0.1].max() < 1e-9
    assert goal.origin - times[0] < 0.03
    bench.assert_sound()


def test_joints_are_matched_by_name():
    bench = Bench()
    bench.finish(bench.submit(Request(NAMES[::-1], [1.0], [[0.3, -0.2]])))
    assert bench.follower.reference.position == pytest.approx([-0.2, 0.3])


def changed(field, row, value):
    table = getattr(planned(), field).copy()
    table[row] = value
    return dataclasses.replace(planned(), **{field: table})


MANY = np.zeros((MAX_POINTS + 1, 2))
REFUSALS = {
    "`knee` is not among the joints": (dataclasses.replace(planned(), names=["knee", "elbow"]), -2),
    "names `elbow` twice": (dataclasses.replace(planned(), names=["elbow", "elbow"]), -2),
    "lacks `shoulder`": (Request(["elbow"], [1.0], [[0.0]]), -2),
    "no points": (Request(NAMES, [], []), -1),
    "point 5 is at 0.1 s": (changed("times", 5, 0.1), -1),
    "point 6 is at nan": (changed("times", 6, np.nan), -1),
    "Point 0 is at -1 s": (changed("times", 0, -1), -1),
    "lasts 1e+09 s": (changed("times", -1, 1e9), -1),
    "Point 7 has nan in its positions": (changed("positions", 7, np.nan), -1),
    "Point 8 has inf in its accelerations": (changed("accelerations", 8, np.inf), -1),
    "must have 2 velocities": (Request(NAMES, [1, 2], [[0, 0]] * 2, [[0, 0], [0]]), -1),
    "limit is 10,000": (Request(NAMES, np.arange(len(MANY)) / 100, MANY), -1),
    "ended 6.86 s ago": (planned(delay=-10.0), -3),
    "1.7e+09 s ahead": (planned(delay=1.7e9), -1),
    "`elbow` would leave its workspace at 0.88 s": (changed("positions", 9, [0, 2.1]), -1),
    "must end at rest": (dataclasses.replace(changed("velocities", -1, 0.3), must_stop=True), -1),
    "from the first point": (changed("positions", 0, [-0.5, 0]), -1),
}


@pytest.mark.parametrize("cause", REFUSALS)
def test_a_bad_trajectory_is_refused_at_once_and_the_motion_goes_on(cause):
    bench, (request, code) = Bench(), REFUSALS[cause]
    first = bench.submit(point([0.4, 0.4], 0.6))
    bench.run(0.1)
    goal = bench.submit(request)
    assert (goal.state, goal.code) == ("refused", code)
    assert cause in goal.message.replace("'", "`").replace('"', "`")
    assert bench.finish(first).state == "succeeded"


@pytest.mark.parametrize(
    ("request_", "cause", "earliest", "latest"),
    [
        (planned(amplitude=0.7, frequency=3.0), "shoulder.*speed of 2.", 0.4, 0.6),
        (planned(amplitude=0.1, frequency=16.0), "shoulder.*effort of", 0.0, 0.1),
        (planned(1, amplitude=0.7, frequency=3.5), "shoulder.*speed", 0.1, 0.6),
        (planned(efforts=np.full((33, 2), [0, 24.0])), "elbow.*effort", 0.05, 0.8),
        (Request(NAMES, [2, 4], [[1.4, 0]] * 2, [[1, 0], [0, 0]]), "shoulder.*workspace", 2, 2.2),
    ],
)
def test_what_the_arm_cannot_do_is_refused_before_it_moves(request_, cause, earliest, latest):
    bench = Bench()
    goal = bench.finish(bench.submit(request_))
    bench.run(0.1)
    assert goal.state == "refused" and re.search(cause, goal.message)
    assert earliest <= float(re.search(r"at ([\d.]+) s", goal.message)[1]) <= latest
    assert not bench.history()[1].any()


def test_a_trajectory_is_followed_right_up_to_the_speed_limit_and_the_edge():
    bench = Bench()
    goal = bench.finish(bench.submit(planned(amplitude=0.75, frequency=2 / 0.75)))
    _, q, v, _ = bench.history()
    assert goal.state == "succeeded" and q.max() > 1.4999 and v.max() > 1.999


@pytest.mark.parametrize("seed", range(6))
def test_a_time_optimal_plan_at_the_speed_limit_is_followed_and_a_faster_one_refused(seed):
    random = np.random.default_rng(seed)
    start, end = random.uniform([-1.5, -1], [-0.5, 0]), random.uniform([0.5, 1], [1.5, 2])
    ramp = random.uniform(0.3, 0.45)
    for pace, state in ((1.0, "succeeded"), (1.02, "refused")):
        bench, way = Bench(start), end - start
        seconds = (way / bench.envelope.max_velocity).max() / pace + ramp
        corners = np.array([0, ramp, seconds - ramp, seconds])
        speed = make_interp_spline(corners, np.outer([0, 1, 1, 0], way) / (seconds - ramp), k=1)
        times = np.append(np.arange(0, seconds, 0.1), seconds)
        plan = start + speed.antiderivative()(times), speed(times), speed.derivative()(times)
        goal = bench.finish(bench.submit(Request(NAMES, times, *plan, must_stop=True)))
        assert goal.state == state
        if state == "succeeded":
            times, q, v, _ = bench.history()
            wanted = start + speed.antiderivative()(np.clip(times - goal.origin, 0, seconds))
            assert np.abs(q - wanted).max() < 2e-3  # The first step in acceleration is eased.
            assert (np.abs(v) <= 1.004 * bench.envelope.max_velocity).all()


@pytest.mark.parametrize("seconds", [0.0, 0.001, 0.3])
def test_a_lone_point_that_is_too_quick_is_slowed(seconds):
    bench = Bench()
    goal = bench.finish(bench.submit(point([1.4, -0.9], seconds)))
    assert goal.state == "succeeded" and "slowed" in goal.note
    assert bench.follower.now - goal.origin < 2.0
    assert bench.follower.reference.position == pytest.approx([1.4, -0.9])
    bench.assert_sound()


def test_a_lone_point_is_reached_on_time():
    bench = Bench()
    goal = bench.finish(bench.submit(point([1.0, 0.5], 1.0)))
    assert bench.follower.now - goal.origin == pytest.approx(1.0, abs=2 * PERIOD) and not goal.note


def test_positions_alone_are_joined_by_lines_with_round_corners():
    bench, corners = Bench(), np.array([[1.0, 0.0], [1.0, 1.0], [0.0, 1.5]])
    goal = bench.finish(bench.submit(Request(NAMES, [1.0, 2.0, 4.0], corners)))
    times, q, _, _ = bench.history()
    for time, expected in [(1.5, [1.0, 0.5]), (3.0, [0.5, 1.25]), (4.2, [0.0, 1.5])]:
        at = min(times.searchsorted(goal.origin + time - 1e-9), len(q) - 1)
        assert q[at] == pytest.approx(expected, abs=1e-6)
    assert np.abs(q - corners[0]).max(axis=1).min() < 0.02
    bench.assert_sound()


@pytest.mark.parametrize(("points", "speed"), [(2, 1.8), (60, 1.8), (900, 0.5)])
def test_a_line_that_starts_at_speed_is_eased_into(points, speed):
    bench, times = Bench([-1.4, 0.0]), np.linspace(0, 2.8 / speed, points)
    line = np.column_stack((speed * times - 1.4, 0 * times))
    assert bench.finish(bench.submit(Request(NAMES, times, line))).state == "succeeded"
    assert bench.follower.reference.position == pytest.approx([1.4, 0.0], abs=1e-8)
    bench.assert_sound()


def test_a_later_stamp_keeps_the_present_motion_until_then():
    bench, alone = Bench(), Bench()
    first = bench.submit(planned())
    alone.submit(planned())
    bench.run(0.5)
    second = bench.finish(bench.submit(point([-0.5, 0.0], 2.0, delay=0.7)))
    alone.run(1.2)
    assert (first.state, first.code, second.state) == ("aborted", -1, "succeeded")
    assert bench.history()[1][:600] == pytest.approx(alone.history()[1])
    assert bench.follower.now == pytest.approx(103.2, abs=2 * PERIOD)
    bench.assert_sound()


def test_with_an_earlier_stamp_the_past_points_are_dropped():
    bench, points = Bench(), np.array([[-1.0, -1.0], [0.5, 0.5]])
    goal = bench.finish(bench.submit(Request(NAMES, [0.5, 3.0], points, 0 * points, delay=-2.0)))
    assert goal.state == "succeeded" and bench.history()[1].min() >= 0
    assert bench.follower.now == pytest.approx(101.0, abs=2 * PERIOD)


def test_past_points_of_positions_alone_are_dropped_too():
    bench, points = Bench(), np.array([[-1.0, -1.0], [0.5, 0.5]])
    goal = bench.finish(bench.submit(Request(NAMES, [0.5, 3.0], points, delay=-2.0)))
    assert goal.state == "succeeded" and bench.history()[1].min() >= -1e-9


def test_a_start_beside_the_reference_makes_no_jump():
    bench = Bench([0.01, -0.01])
    assert bench.finish(bench.submit(planned())).state == "succeeded"
    bench.assert_sound()


@pytest.mark.parametrize("after", [0.3, 0.8, 1.4])
def test_cancelling_comes_to_rest_on_the_path(after):
    bench = Bench()
    goal = bench.submit(planned(amplitude=0.75))
    bench.run(after)
    bench.follower.cancel(goal)
    bench.finish(goal)
    _, q, v, _ = bench.history()
    assert goal.state == "canceled" and bench.follower.now < 100.4 + after and not v[-1].any()
    assert q[:, 1] == pytest.approx(0.6 * q[:, 0], abs=1e-9)
    bench.assert_sound()


def servo(bench, seconds, motion, jitter=0.001, behind=0.05):
    """Send a window of 0.1 s every 0.01 s, whose points are stamped unevenly."""
    stamps = 0.01 * np.arange(-10, 100 * seconds + 20)
    uneven = stamps + np.random.default_rng(0).uniform(-jitter, jitter, len(stamps))
    q, v, _ = motion(np.maximum(stamps, 0))
    goals = []
    for step in range(round(100 * seconds)):
        window = slice(step + 10 - round(100 * behind), step + 21 - round(100 * behind))
        times = uneven[window]
        delay = times[0] - 0.01 * step
        goals.append(
            bench.submit(Request(NAMES, times - times[0], q[window], v[window], delay=delay))
        )
        bench.run(0.01)
    return goals


@pytest.mark.parametrize("behind", [0.01, 0.05, 0.08])
def test_servos_stream_is_followed_smoothly_and_silence_brings_rest(behind):
    bench = Bench()
    goals = servo(bench, 2.3, wave, behind=behind)
    times, q, v, a = bench.history()
    true = wave(times - 100)
    assert not [goal.message for goal in goals if goal.state == "refused"]
    assert np.sqrt(np.mean((q - true[0]) ** 2)) < (5e-4 if behind < 0.07 else 2e-3)
    assert np.sqrt(np.mean((a - true[2]) ** 2)) < 1.0
    assert abs(v[-1, 0]) > 0.9
    bench.run(0.4)
    assert bench.follower.resting and not bench.follower.reference.velocity.any()
    bench.assert_sound()


@pytest.mark.parametrize("velocities", ["zero", "absent"])
def test_a_quick_stream_is_followed_though_its_velocities_tell_nothing(velocities):
    """Servo zeroes the velocity of a joint that keeps its direction, or may send none."""
    bench, goals = Bench(), []
    for step in range(3, 230):
        times = 0.1 + 0.01 * np.arange(max(step - 20, 0), step)
        q = wave(times - 0.1, 0.7, 2.5)[0]
        v = 0 * q if velocities == "zero" else None
        delay = times[0] - (bench.follower.now - 100)
        goals.append(bench.submit(Request(NAMES, times - times[0], q, v, delay=delay)))
        bench.run(0.01)
    times, q, _, _ = bench.history()
    assert not [goal.message for goal in goals if goal.state == "refused"]
    assert np.sqrt(np.mean((q - wave(np.maximum(times - 100.1, 0), 0.7, 2.5)[0]) ** 2)) < 1e-3
    bench.run(0.6)
    assert bench.follower.resting
    bench.assert_sound()


@pytest.mark.parametrize("fields", [1, 2])
def test_a_short_dense_trajectory_is_not_taken_for_a_stream(fields):
    bench = Bench()
    request = planned(fields, amplitude=0.02, frequency=8.0, cycles=0.5, points=40, delay=-0.004)
    assert bench.finish(bench.submit(request)).state == "succeeded"
    assert bench.follower.destination == pytest.approx(request.positions[-1], abs=1e-6)


def test_a_stream_of_lone_moving_points_is_followed_with_no_lag():
    bench = Bench()
    for step in range(1, 200):
        bench.submit(Request(NAMES, [0.01], *wave([0.01 * step])[:2]))
        bench.run(0.01)
    times, q, _, _ = bench.history()
    assert np.sqrt(np.mean((q - wave(times - 100)[0]) ** 2)) < 0.004
    bench.assert_sound()


def test_a_stream_that_runs_out_of_the_workspace_stops_inside():
    bench = Bench()
    goals = servo(bench, 1.6, lambda times: wave(times, 1.0, 1.8))
    assert "workspace" in goals[-1].message and bench.follower.resting
    assert 1.4 < bench.follower.reference.position[0] <= 1.501
    bench.assert_sound()


@pytest.mark.parametrize(("rate", "length", "every"), [(30, 16, 8), (10, 8, 4), (50, 100, 25)])
def test_chunks_of_positions_are_followed_smoothly(rate, length, every):
    bench, times = Bench(), np.arange(1, length + 1) / rate
    for _ in range(round(3 * rate / every)):
        goal = bench.submit(Request(NAMES, times, wave(bench.follower.now - 100 + times)[0]))
        bench.run(every / rate)
        assert goal.state == "active"
    times, q, _, a = bench.history()
    true = wave(times - 100)
    assert np.sqrt(np.mean((q - true[0]) ** 2)) < 0.004
    assert np.sqrt(np.mean((a - true[2]) ** 2)) < 1.0
    bench.assert_sound()


def test_a_long_trajectory_is_checked_in_slices_while_the_arm_moves():
    calls = []

    def counting(q, v, a):
        calls.append(len(q))
        return inverse_dynamics(q, v, a)

    bench = Bench(inverse_dynamics=counting)
    first = bench.submit(point([0.02, 0.0], 5.0))
    bench.run(0.1)
    goal = bench.submit(planned(points=MAX_POINTS, cycles=20))
    while goal.state == "checking":
        calls.clear()
        bench.run(PERIOD)
        assert sum(calls) <= 70 and first.done == (goal.state == "active")
    bench.run(1.0)
    assert goal.state == "active" and goal.origin < 101.0
    bench.assert_sound()


STRICT = TrajectorySettings(0.3, 0.01, {"elbow": JointConstraints(trajectory=0.05, goal=0.01)})


@pytest.mark.parametrize(
    ("error", "own", "code", "seconds"),
    [
        (0.005, None, 0, 1.0),
        (0.02, None, -5, 1.3),
        (0.06, None, -4, 0.0),
        (0.02, Tolerances(goal={"elbow": (0.0, 0.0)}, goal_time=0.6), -5, 1.6),
        (0.02, Tolerances(goal={"elbow": (0.03, 0.0)}), 0, 1.0),
        (0.06, Tolerances({"elbow": (-1.0, 0.0)}, {"elbow": (-1.0, 0.0)}), 0, 1.0),
        (0.06, Tolerances({"elbow": (-2.0, 0.0), "knee": (1.0, 0.0)}), -4, 0.0),
        (0.005, Tolerances({"shoulder": (0.001, 0.0)}), -4, 0.0),
    ],
)
def test_tolerances_come_from_the_goal_or_else_the_settings(error, own, code, seconds):
    bench = Bench(settings=STRICT)
    bench.error += error
    goal = bench.submit(point([0.5, 0.5], 1.0, tolerances=own))
    bench.until(lambda: goal.done)
    assert goal.code == code and goal.state == ("aborted" if code else "succeeded")
    assert bench.follower.now - goal.origin == pytest.approx(seconds, abs=2.1 * PERIOD)
    if code == -5:
        assert "elbow" in goal.message
        assert bench.follower.reference.position == pytest.approx([0.48, 0.48])


def test_a_goal_succeeds_only_once_the_arm_has_stopped():
    bench = Bench()
    goal = bench.submit(point([0.1, 0.1], 0.5))
    bench.follower.review(bench.follower.sample(101.0).position, np.array([0.0, 0.02]))
    assert goal.state == "active"
    bench.run(PERIOD)
    assert goal.state == "succeeded"


def test_a_points_effort_is_extra_feed_forward_until_it_is_stopped():
    bench = Bench()
    bench.submit(point([0.0, 0.0], 0.5, efforts=np.array([[4.0, -2.0]])))
    bench.run(0.25)
    assert bench.follower.reference.effort == pytest.approx([2.0, -1.0])
    bench.run(0.5)
    assert bench.follower.reference.effort == pytest.approx([4.0, -2.0])
    bench.follower.stop("")
    bench.run(0.2)
    assert not bench.follower.reference.effort.any()


def test_a_continuous_joint_takes_the_nearest_turn():
    bench = Bench(continuous=(False, True))
    bench.finish(bench.submit(point([0.0, 0.5 - 2 * np.pi], 1.0)))
    assert bench.follower.reference.position == pytest.approx([0.0, 0.5])


def test_an_arm_outside_the_workspace_may_come_in_but_not_go_further_out():
    bench = Bench([1.7, 0.0])
    assert bench.submit(point([1.75, 0.0], 1.0)).state == "refused"
    assert bench.finish(bench.follower.move_to(np.zeros(2))).state == "succeeded"
    assert np.abs(bench.history()[2]).max() < 1.0


@pytest.mark.parametrize("seed", range(12))
def test_whatever_is_sent_the_reference_stays_smooth_and_within_the_envelope(seed):
    random, bench, goals = np.random.default_rng(seed), Bench(), []
    for _ in range(25):
        count, here = random.choice([1, 1, 2, 5, 30]), bench.follower.reference.position
        times = np.cumsum(random.uniform(0.5, 1.5, count)) * random.choice([0.01, 0.1, 0.5])
        times -= times[0] * random.integers(2)
        q, v, a = wave(times, random.uniform(-0.8, 0.8), random.uniform(0.5, 4))
        q = q + here + random.normal(0, 0.5 if count == 1 else 0.01, 2)
        delay = random.choice([None, None, -0.05, 0.2])
        goals.append(
            bench.submit(Request(NAMES, times, *(q, v, a)[: random.integers(1, 4)], delay=delay))
        )
        bench.run(random.choice([0.002, 0.05, 0.3]))
        if random.random() < 0.15:
            bench.follower.cancel(random.choice(goals[-2:]))
    bench.until(lambda: all(goal.done for goal in goals) and bench.follower.resting)
    assert sum(goal.state != "refused" for goal in goals) > 12
    bench.assert_sound()
