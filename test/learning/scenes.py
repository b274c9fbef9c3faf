"""Motion to learn from, made without the controller: a PD law and a sum of sines."""

import dataclasses
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml

from benchmarks.joints.optimum import cost_ratio, make_task, reference_task
from benchmarks.joints.presets import preset
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.learn import learn
from radp_ros.logs.options import LogOptions
from radp_ros.logs.read import read_log
from radp_ros.settings import Joint, Settings, column
from radp_ros.settings.parameter import parameters_of
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant

DATA = Path(__file__).parents[3] / "shared" / "data"
RIG = {"encoder_bits": 14, "velocity": "difference", "lag": 0.004, "coulomb": 0.05}
HUM = 0.02
FITTED_PENDULUM = SimSettings(inertia=0.195, mass=3.8 / 9.81, length=1.0, integrator_time=0.0)


def changed(settings, **fields):
    """Return the settings with these fields of every joint replaced."""
    joints = tuple(dataclasses.replace(joint, **fields) for joint in settings.joints)
    return dataclasses.replace(settings, joints=joints)


def record(settings, sim, seconds, seed=0, size=1.0, inertia=None, hum=0.0):
    """Follow a sum of sines that fills `size` of the region, with the true inertia's help.

    A broadband torque of ± `hum` times the effort limit is added.
    """
    joints, random = settings.joints, np.random.default_rng(seed)
    target, kp, kd, most = (column(joints, key) for key in ("target", "kp", "kd", "max_effort"))
    region, speed = column(joints, "region_position"), column(joints, "region_velocity")
    shape = (7, len(joints))
    ratios = np.geomspace(0.25, 3.5, 7)[:, None] * random.uniform(0.85, 1.15, shape)
    frequency, phase = ratios * speed / region, random.uniform(0, 2 * np.pi, shape)
    angle = np.arange(round(seconds * sim.rate))[:, None, None] / sim.rate * frequency + phase
    amplitude = 0.33 * size * region / np.maximum(ratios, 1) ** 1.5
    stiffness = kp - (sim.inertia if inertia is None else inertia) * frequency**2
    pushes = (amplitude * (stiffness * np.sin(angle) + kd * frequency * np.cos(angle))).sum(axis=1)
    pushes += hum * most * random.choice([-1, 1], pushes.shape)[np.arange(len(pushes)) // 2]

    plant, rows = make_plant(dataclasses.replace(sim, seed=seed), settings), []
    for push in pushes:
        load = plant.mechanics.holding_torque(plant.position.tolist())
        command = load + push - kp * (plant.position - target) - kd * plant.velocity
        command = np.clip(command, -most, most)
        if sensed := plant.read():
            rows.append((sensed.stamp_ns / 1e9, sensed.position, command, sensed.effort))
        plant.step(command)
    time, position, command, effort = map(np.array, zip(*rows, strict=True))
    return Samples(time, position, command, None, effort)


@cache
def scene(name, rig=False, hum=0.0):
    """Return a preset's settings, its plant, and a recording of it."""
    settings, sim = preset(name)
    if rig:
        settings, sim = changed(settings, disturbance="none"), dataclasses.replace(sim, **RIG)
    return settings, sim, record(settings, sim, 16 if name == "wide" else 8, hum=hum)


@cache
def learned(name, rig=False, hum=0.0):
    settings, _, samples = scene(name, rig, hum)
    return learn([samples], settings)


def ratio(policy, name):
    """Return the cost ratio on `reach` or `wide`."""
    settings, sim = preset(name)
    return cost_ratio(policy, reference_task(name, sim, settings.joints[0]))


def real_log(name, settings, **columns):
    if not (DATA / name).exists():
        pytest.skip(f"the public recording {name} is not in {DATA}")
    return read_log(DATA / name, settings, LogOptions(columns=columns))


def hanging(names=("pendulum",), region=(1.0, 4.0), cost=(100.0, 1.0, 1.0), gains=(4.0, 0.5)):
    """Return settings for joints that hang at position 0."""
    return Settings(
        tuple(Joint(name, 0.0, -7.0, 7.0, 30.0, 10.0, *region, *cost, *gains) for name in names)
    )


def pendulum_ratio(policy):
    """Return the cost ratio on the fitted pendulum, which hangs at −π/2."""
    joint = dataclasses.replace(policy.point.joints[0], target=-np.pi / 2)
    starts = [(0.8, 0), (-0.8, 0), (0.8, 2), (-0.8, -2), (0.5, -2), (-0.5, 2), (0, 2), (0.2, 0)]

    class Turned:
        def torque(self, position, velocity, robust):
            return policy.torque(np.add(position, np.pi / 2), velocity, robust)

    return cost_ratio(Turned(), make_task(FITTED_PENDULUM, joint, starts, 3.0))


def fly(point, law, starts, seconds, hidden=None):
    """Return where the paper's arm ends from each start, at 500 Hz and inside the effort limit.

    `hidden(w, x)` gives Δ and the rate of the hidden state w, which has two entries.
    """
    joint, step = point.joints[0], 0.002
    x, w = np.array(starts, dtype=float), np.zeros((len(starts), 2))
    for _ in range(round(seconds / step)):
        torque = np.clip(point.holding_torque + law(x), -joint.max_effort, joint.max_effort)[:, 0]
        if hidden:
            push, rate = hidden(w, x)
            torque, w = torque + push, w + step * rate
        load = 1.65 * 9.81 * 0.179 * np.cos(joint.target + x[:, 0] + step / 2 * x[:, 1])
        gained = step * (torque - load) / 0.0779
        x = x + np.column_stack([step * (x[:, 1] + gained / 2), gained])
    return x


def refusal(samples, settings):
    with pytest.raises(NotLearnable) as caught:
        learn([samples], settings)
    return caught.value


def write_files(folder, samples, settings):
    """Write a CSV log and its configuration, and return the arguments of `radp learn`."""
    signals = {"position": samples.position, "command": samples.command, "effort": samples.effort}
    signals = {signal: values for signal, values in signals.items() if values is not None}
    names = [f"{name}/{signal}" for signal in signals for name in settings.names]
    table, header = np.column_stack([samples.time, *signals.values()]), ",".join(["time", *names])
    np.savetxt(folder / "log.csv", table, delimiter=",", header=header, comments="")
    values = {"joints": list(settings.names)}
    for joint in settings.joints:
        for field, rule in parameters_of(Joint).items():
            if (value := getattr(joint, field)) is not None:
                values[f"{joint.name}.{rule.key}"] = value
    (folder / "arm.yaml").write_text(yaml.safe_dump({"/**": {"ros__parameters": values}}))
    files = (str(folder / name) for name in ("log.csv", "arm.yaml", "policy.json"))
    return [
        word for pair in zip(("learn", "--config", "--out"), files, strict=True) for word in pair
    ]
