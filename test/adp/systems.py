"""Systems with known answers, and a simulator that shares no code with the library."""

from dataclasses import dataclass
from functools import cache

import numpy as np

INERTIA, WEIGHT, TARGET = 0.0779, 1.65 * 9.81 * 0.179, np.pi / 4
ARM_INPUT = np.array([[0.0], [1 / INERTIA]])
ARM_LINEARISED = np.array([[0.0, 1.0], [WEIGHT * np.sin(TARGET) / INERTIA, 0.0]])
REACH = {"state_cost": [100, 1], "input_cost": 1}
WIDE = {"state_cost": [4, 0.1], "input_cost": 1}


def arm_drift(x):
    gravity = WEIGHT * (np.cos(TARGET) - np.cos(TARGET + x[..., 0]))
    return np.stack([x[..., 1], gravity / INERTIA], axis=-1)


def arm(x, u):
    return arm_drift(x) + u @ ARM_INPUT.T


def linear(a, b):
    return lambda x, u: x @ a.T + u @ b.T


def converse_input(x):
    return np.stack([0 * x[..., 0], np.cos(2 * x[..., 0]) + 2], axis=-1)


def converse_drift(x):
    """With Q = |x|² and r = 1, V = x₁²/2 + x₂² solves the HJB equation of this f and g."""
    x1, x2, g = x[..., 0], x[..., 1], converse_input(x)[..., 1]
    return np.stack([x2 - x1, -x1 / 2 - x2 * (1 - g**2) / 2], axis=-1)


def converse(x, u):
    return converse_drift(x) + converse_input(x) * u


def converse_value(x):
    return x[..., 0] ** 2 / 2 + x[..., 1] ** 2


def converse_policy(x):
    return -converse_input(x)[..., 1:] * x[..., 1:]


def step(rate, x, u, h):
    k1 = rate(x, u)
    k2 = rate(x + h / 2 * k1, u)
    k3 = rate(x + h / 2 * k2, u)
    return x + h / 6 * (k1 + 2 * k2 + 2 * k3 + rate(x + h * k3, u))


@dataclass(frozen=True)
class Run:
    time: np.ndarray
    states: np.ndarray
    inputs: np.ndarray

    def __iter__(self):
        return iter((self.time, self.states, self.inputs))


def explore(rate, gain, amplitude, *, seconds=2.0, runs=6, hz=500, band=(1, 25), seed=0, start=0.0):
    """Return several runs, concatenated, under u = −gain·x + a sum of sines, held."""
    random, gain = np.random.default_rng(seed), np.atleast_2d(gain)
    time = np.arange(round(seconds * hz)) / hz
    shape = (runs, len(gain), 8)
    rates = np.exp(random.uniform(*np.log(band), shape))
    angles = time[:, None, None, None] * rates + random.uniform(0, 2 * np.pi, shape)
    noise = amplitude * np.sin(angles).sum(axis=-1) / 2
    x, states, inputs = start * random.uniform(-1, 1, (runs, gain.shape[1])), [], []
    for excitation in noise:
        states.append(x)
        inputs.append(excitation - x @ gain.T)
        x = step(rate, x, inputs[-1], 1 / hz)
    return Run(
        np.tile(time, runs), *(np.concatenate(np.swapaxes(a, 0, 1)) for a in (states, inputs))
    )


def follow(rate, policy, starts, seconds, hz, lag=0):
    """Return the states (steps, starts, n) under a sampled policy with `lag` samples of delay."""
    x = np.atleast_2d(np.asarray(starts, dtype=float))
    path, pending = [x], [0 * policy(x)] * lag
    while len(path) <= seconds * hz and np.abs(x).max() < 1e4:
        pending.append(policy(x))
        x = step(rate, x, pending.pop(0), 1 / hz)
        path.append(x)
    return np.array(path)


def cost_of(rate, policy, starts, weights, seconds, hz=200):
    """Return ∫ Σ weights·x² + |u|² dt from each start, under continuous feedback."""

    def with_cost(s, _):
        x, u = s[:, :-1], policy(s[:, :-1])
        return np.column_stack([rate(x, u), x**2 @ weights + (u**2).sum(axis=1)])

    starts = np.column_stack([starts, np.zeros(len(starts))])
    return follow(with_cost, lambda s: 0, starts, seconds, hz)[-1, :, -1]


def share_of_range(estimate, truth):
    return np.abs(estimate - truth).max() / np.ptp(truth)


@cache
def arm_run(seed=0):
    return explore(arm, [4, 0.5], 1.0, start=np.array([0.3, 1.0]), seed=seed)


@cache
def wide_run(seed=0):
    """Twenty seconds that fill the task's region, by following loops of changing size and shape."""
    time, phases = np.arange(5000) / 250, np.random.default_rng(seed).uniform(0, 2 * np.pi, 3)
    swell, wobble, ripple = np.sin(np.outer([0.7, 1.1, 11.0], time) + phases[:, None])
    path = (0.9 + 0.65 * swell) * np.sin(3.7 * time + wobble) + 0.08 * ripple
    speed = np.gradient(path, time)
    x, states, inputs = np.array([path[0], speed[0]]), [], []
    for *wanted, acceleration in zip(path, speed, np.gradient(speed, time), strict=True):
        states.append(x)
        inputs.append([INERTIA * (acceleration - arm_drift(x)[1] + (wanted - x) @ [100, 20])])
        x = step(arm, x, np.array(inputs[-1]), 1 / 250)
    return Run(time, np.array(states), np.array(inputs))


@cache
def converse_run():
    return explore(converse, [0, 3], 1.5, start=1.0, hz=200, seconds=4, band=(0.5, 10))


def unmatched_arm(gain=1.0):
    """The state is (x₁, x₂, z, w), with Δ = w, Δ₁ = w/2 and f₁ = −20z."""

    def rate(s, u):
        x, z, w = s[..., :2], s[..., 2:3], s[..., 3:]
        hidden = -5 * w + 2 * x[..., :1] + 0.3 * x[..., 1:]
        return np.concatenate([arm(x, z + w), -20 * z + gain * u + w / 2, hidden], axis=-1)

    return rate
