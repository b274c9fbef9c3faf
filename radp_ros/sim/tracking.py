"""How closely a simulated arm follows a path: under our controller, or under a PID."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import NotLearnable
from radp_ros.planning.request import Request
from radp_ros.planning.trajectory import Trajectory, hermite
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.settings import Settings, column
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.loop import Loop
from radp_ros.sim.rig import make_plant

NOTICE = 0.2  # s from sending a path to its stamp. With no stamp, it starts once it is checked.
_POINT_STEP = 0.1  # s between a trajectory's points, as MoveIt sends them.
_PEAK_SPEED = 1.875  # Of a unit step of least jerk in unit time.
_SHORTEST_LEG = 1.0  # s; keeps the accelerations of short legs within any arm's reach.
_INSET = 0.05  # The share of the workspace that waypoints keep from each edge.


@dataclass(frozen=True, eq=False)
class Tracked:
    """A path and the true motion along it. `time` has shape (N,), `position` (N, joints)."""

    path: Trajectory
    time: Array
    position: Array

    @cached_property
    def reference(self) -> Array:
        return self.path.states(self.time)[0]

    @property
    def error(self) -> Array:
        return self.position - self.reference

    @property
    def rms(self) -> float:
        """The error's RMS over time and joints."""
        return float(np.sqrt(np.mean(self.error**2)))


@dataclass(frozen=True, eq=False)
class Pid:
    """command = feed_forward(reference) − gain(reference)·(e, e') − integral·∫e.

    It has what our controller has: the velocity filter, on the error alone so that the reference
    does not lag, and a feed-forward that leads by the loop's delay.
    """

    gain: Callable[[Array], Array]
    integral: Array
    velocity_filter: float
    feed_forward: Callable[[Array, Array, Array], Array] = lambda q, v, a: 0 * q


def as_stiff_as(law: ArmLaw) -> Pid:
    """Return a PID for each joint, with the law's mean kp and kd over the workspace.

    Its ki is kp²/(4·kd), the largest with which a slow error dies without overshoot.
    """
    poses = np.random.default_rng(0).uniform(law.lower, law.upper, (20, len(law.joints)))
    mean = np.mean([law.gain(pose, filtered=False) for pose in poses], axis=0)
    kp, kd = (half.diagonal() for half in np.hsplit(mean, 2))
    gain = np.hstack([np.diag(kp), np.diag(kd)])
    return Pid(lambda _: gain, kp**2 / (4 * kd), law.metrics.velocity_filter)


def through(
    settings: Settings, waypoints: Array, dwell: float = 0.0, pace: float = 0.5
) -> Trajectory:
    """Return the motion of least jerk from rest to rest, with `dwell` s at each later waypoint.

    The fastest joint reaches the share `pace` of its speed limit.
    """
    speed = pace * column(settings.joints, "max_velocity")
    times, stops = [0.0], [waypoints[0]]
    for here, there in itertools.pairwise(waypoints):
        seconds = max(_SHORTEST_LEG, _PEAK_SPEED * (np.abs(there - here) / speed).max())
        seconds = _POINT_STEP * np.ceil(seconds / _POINT_STEP)
        for length in (seconds, dwell) if dwell else (seconds,):
            times.append(times[-1] + length)
            stops.append(there)
    states = np.zeros((len(times), 3, len(speed)))
    states[:, 0] = stops
    return hermite(np.array(times), states)


def random_poses(lower: Array, upper: Array, count: int, seed: int) -> Array:
    """Return poses all over a workspace, but for its very edge."""
    inset = _INSET * (upper - lower)
    return np.random.default_rng(seed).uniform(lower + inset, upper - inset, (count, len(lower)))


def as_request(settings: Settings, path: Trajectory) -> Request:
    """Return the path as a planner would send it, to start at once."""
    times = np.linspace(0.0, path.end, round(path.end / _POINT_STEP) + 1)
    return Request(settings.names, times, *path.states(times), must_stop=True)


def under_controller(loop: Loop, settings: Settings, path: Trajectory) -> Tracked:
    """Send the path to a controller that rests at its start, or raise `NotLearnable`."""
    request, plant = replace(as_request(settings, path), delay=NOTICE), loop.rig
    begun = plant.time + NOTICE
    loop.step()
    goal, rows = loop.controller.follow(request), []
    while plant.time - begun <= path.end and goal.state in ("checking", "active"):
        if plant.time >= begun:
            rows.append((plant.time - begun, *plant.mechanics.links()[0]))
        loop.step()
    if goal.state not in ("active", "succeeded"):
        raise NotLearnable("path", f"the path was {goal.state}. {goal.message}", retry=False)
    return _tracked(path, rows)


def under_pid(sim: SimSettings, settings: Settings, pid: Pid, path: Trajectory) -> Tracked:
    """Follow the path from rest at its start, with the integral already settled there."""
    plant, limit = make_plant(sim, settings), column(settings.joints, "max_effort")
    lead = sim.lag + sim.lag_spread / 2 + sim.actuator_time + plant.period / 2
    start, still = path.sample(0.0).position, np.zeros(len(limit))
    holding = plant.mechanics.holding_torque(start.tolist())
    plant.launch(start.tolist(), still.tolist(), holding)
    integral = holding - pid.feed_forward(start, still, still)
    rows, torque, rate, last = [], np.array(holding), still, 0.0
    error: Array | None = None
    while (time := plant.time) <= path.end:
        if (sensed := plant.read()) is not None:
            wanted = path.sample(time).position
            before, error = error, sensed.position - wanted
            if before is not None:
                passed = time - last
                rate = rate + (error - before - rate * passed) / (passed + pid.velocity_filter)
                integral = integral - pid.integral * error * passed
            feedback = integral - pid.gain(wanted) @ np.concatenate([error, rate])
            torque = pid.feed_forward(*path.sample(time + lead)[:3]) + feedback
            torque, last = np.minimum(np.maximum(torque, -limit), limit), time
        rows.append((time, *plant.mechanics.links()[0]))
        plant.step(torque)
    return _tracked(path, rows)


def _tracked(path: Trajectory, rows: list[tuple[float, ...]]) -> Tracked:
    table = np.array(rows)
    return Tracked(path, table[:, 0], table[:, 1:])
