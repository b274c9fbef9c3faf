"""A planar arm of two links in closed form, and a follower stepped by hand."""

import numpy as np

from radp_ros.planning.envelope import Envelope, usable_acceleration
from radp_ros.planning.exploration import STAGES, Explorer
from radp_ros.planning.follower import Follower
from radp_ros.planning.request import Request
from radp_ros.settings.trajectory import TrajectorySettings

NAMES = ("shoulder", "elbow")
PERIOD = 0.002
# Three inertias, two moments of weight, and each joint's viscous and Coulomb friction.
PARAMETERS = np.array([1.2, 0.25, 0.3, 18.0, 5.0, 0.5, 0.3, 1.0, 0.5])


def regressor(q, v, a):
    cos, sin, zero = np.cos(q[:, 1]), np.sin(q[:, 1]), np.zeros(len(q))
    both, outer = a.sum(axis=1), np.cos(q.sum(axis=1))
    coupling = cos * (a[:, 0] + both) - sin * v[:, 1] * (2 * v[:, 0] + v[:, 1])
    slip = np.tanh(v / 0.01)
    first = [a[:, 0], coupling, both, np.cos(q[:, 0]), outer, v[:, 0], zero, slip[:, 0], zero]
    coupling = cos * a[:, 0] + sin * v[:, 0] ** 2
    second = [zero, coupling, both, zero, outer, zero, v[:, 1], zero, slip[:, 1]]
    return np.array([first, second]).transpose(2, 0, 1)


def inverse_dynamics(q, v, a):
    return regressor(q, v, a) @ PARAMETERS


def envelope(**changes):
    bounds = {
        "lower": np.array([-1.5, -1.0]),
        "upper": np.array([1.5, 2.0]),
        "max_velocity": np.array([2.0, 2.5]),
        "max_effort": np.array([70.0, 25.0]),
    }
    acceleration = usable_acceleration(inverse_dynamics, **bounds)
    fields = {**bounds, "acceleration": acceleration, "inverse_dynamics": inverse_dynamics}
    return Envelope(NAMES, **{**fields, **changes})


def wave(times, amplitude=0.5, frequency=2.0):
    """Positions, velocities and accelerations of a motion that starts at rest at 0."""
    phase, size = frequency * np.asarray(times)[:, None], amplitude * np.array([1.0, 0.6])
    return (
        size * (1 - np.cos(phase)),
        size * frequency * np.sin(phase),
        size * frequency**2 * np.cos(phase),
    )


def planned(fields=3, amplitude=0.5, frequency=2.0, points=33, cycles=1, **options):
    times = np.linspace(0, cycles * 2 * np.pi / frequency, points)
    return Request(NAMES, times, *wave(times, amplitude, frequency)[:fields], **options)


def point(position, seconds, **options):
    return Request(NAMES, np.array([seconds]), np.array([position], float), **options)


def explore(envelope, regressor, start, seed):
    """Return all stages, each starting where the one before ends."""
    explorer, stages = Explorer(regressor, seed), []
    for share, seconds in STAGES:
        *_, path = explorer.plan(envelope, start, share, seconds)
        stages.append(path)
        start = path.sample(path.end).position
    return stages


class Bench:
    """An arm that is at the reference, less `error`."""

    def __init__(self, position=(0.0, 0.0), settings=None, now=100.0, **changes):
        self.envelope, self.error = envelope(**changes), np.zeros(2)
        self.follower = Follower(self.envelope, settings or TrajectorySettings(), position, now)
        self.submit, self._times, self._states = self.follower.submit, [], []

    def run(self, seconds):
        for _ in range(round(seconds / PERIOD)):
            reference = self.follower.sample(self.follower.now + PERIOD)
            self._times.append(self.follower.now)
            self._states.append(reference[:3])
            self.follower.review(reference.position - self.error, reference.velocity)

    def until(self, condition, most=60.0):
        end = self.follower.now + most
        while not condition():
            assert self.follower.now < end
            self.run(PERIOD)

    def finish(self, goal):
        self.until(lambda: goal.done and self.follower.resting)
        return goal

    def history(self):
        return np.array(self._times), *np.array(self._states).transpose(1, 0, 2)

    def assert_sound(self):
        """The reference had no jump, and kept within the envelope."""
        _, q, v, a = self.history()
        assert np.abs(np.diff(q, axis=0) - PERIOD * (v[1:] + v[:-1]) / 2).max() < 5e-5
        assert np.abs(np.diff(v, axis=0)).max() <= 1.1 * PERIOD * np.abs(a).max() + 1e-9
        assert (q >= self.envelope.lower - 2e-3).all() and (q <= self.envelope.upper + 2e-3).all()
        assert (np.abs(v) <= 1.01 * self.envelope.max_velocity).all()
        assert (np.abs(inverse_dynamics(q, v, a)) <= 1.1 * self.envelope.max_effort).all()
