"""Logs for the tests, from a small simulator that shares no code with the package."""

import numpy as np
import yaml

from radp_ros.data.samples import Samples
from radp_ros.settings.load import settings_from

JOINT = {
    "target": 0.0,
    "limits.lower": -3.0,
    "limits.upper": 3.0,
    "limits.velocity": 12.0,
    "limits.effort": 15.0,
    "region.position": 0.6,
    "region.velocity": 3.0,
    "cost.position": 100.0,
    "cost.velocity": 1.0,
    "cost.effort": 1.0,
    "initial.kp": 4.0,
    "initial.kd": 0.5,
}
INERTIA, WEIGHT = 0.1, 2.0


def values(names=("elbow",), **changes):
    """Flat parameters. `changes` go to each joint, with `__` for a dot."""
    joint = {**JOINT, **{key.replace("__", "."): value for key, value in changes.items()}}
    return {"joints": list(names), **{f"{n}.{k}": v for n in names for k, v in joint.items()}}


def settings(names=("elbow",), **changes):
    return settings_from(values(names, **changes))


def write_config(path, names=("elbow",), **changes):
    path.write_text(yaml.safe_dump({"/**": {"ros__parameters": values(names, **changes)}}))
    return path


def swing(seconds=6.0, joints=1, rate=250, actuator=0.0, seed=0):
    """Hanging pendulums, coupled by their inertia, under PD gains and a sum of sines."""
    random = np.random.default_rng(seed)
    mobility = np.linalg.inv(INERTIA * (0.8 * np.eye(joints) + 0.2))
    frequencies = np.geomspace(2, 25, 7)[:, None] * random.uniform(0.8, 1.2, (7, joints))
    phases = random.uniform(0, 2 * np.pi, (7, joints))
    time = np.arange(round(seconds * rate)) / rate
    state, rows, step = np.zeros((3, joints)), [], 1 / rate

    def slope(state, command):
        position, velocity, effort = state
        torque = (effort if actuator else command) - WEIGHT * np.sin(position)
        return np.array([velocity, mobility @ torque, actuator * (command - effort)])

    for now in time:
        command = -4 * state[0] - 0.5 * state[1] + 0.7 * np.sin(frequencies * now + phases).sum(0)
        rows.append([state[0], command, state[1], state[2] if actuator else command])
        state = state + step * slope(state + step / 2 * slope(state, command), command)
    return Samples(time, *np.swapaxes(rows, 0, 1))


def csv_text(samples, names=("elbow",), signals=("position", "velocity", "command")):
    prefixes = [""] if len(names) == 1 else [f"{name}/" for name in names]
    header = ["time", *(prefix + signal for signal in signals for prefix in prefixes)]
    table = np.column_stack([samples.time, *(getattr(samples, signal) for signal in signals)])
    lines = [",".join(map(repr, row)) for row in table.tolist()]
    return "\n".join([",".join(header), *lines, ""])


def assert_same(read, expected, signals=("time", "position", "velocity", "command"), within=1e-12):
    for signal in signals:
        np.testing.assert_allclose(
            getattr(read, signal), getattr(expected, signal), 0, within, err_msg=signal
        )
