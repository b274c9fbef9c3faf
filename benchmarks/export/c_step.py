"""The exported step for the Panda's seven joints, timed beside Pinocchio's inverse dynamics."""

import ctypes
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pinocchio as pin

from benchmarks.export.compiled import OK, Compiled
from benchmarks.page import table, verdict
from benchmarks.tracking.arms import ROBOTS, VARIANTS, arm_case, policy_for, workspace
from radp_ros.arrays import Array
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.rig import make_plant
from radp_ros.sim.tracking import random_poses, through

_ARM, _LEGS, _ROUNDS, _AIM = "Panda", 4, 30, 3.0
_REPLAY = """
#include <time.h>
#include "policy.h"
static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}
double torque[RADP_JOINTS];
void replay(const double (*rows)[4][RADP_JOINTS], int count, double *seconds)
{
    radp_state state;
    radp_start(&state, 0);
    for (int n = 0; n < count; ++n) {
        const radp_input input = {rows[n][0], 0, 0, rows[n][1], rows[n][2], rows[n][3]};
        const double begun = seconds ? now() : 0.0;
        radp_step(&state, &input, 1.0 / RADP_RATE, torque);
        if (seconds) seconds[n] = fmin(seconds[n], now() - begun);
    }
}
"""


def section() -> str:
    settings, sim = arm_case(_ARM, VARIANTS[0], 0, **{"payload.max": ROBOTS[_ARM].rated / 2})
    law = policy_for(settings, sim).arm
    assert law is not None
    with tempfile.TemporaryDirectory() as folder:
        rows = _closed_loop(Compiled(law, Path(folder)), settings, sim)
        Path(folder, "replay.c").write_text(_REPLAY)
        command = ["cc", "-O2", "-shared", "-fPIC", "replay.c", "-o", "replay.so", "-lm"]
        subprocess.run(command, cwd=folder, check=True)
        replay = ctypes.CDLL(str(Path(folder, "replay.so"))).replay
    work = [lambda: replay(rows.ctypes, len(rows), None), *_rnea(settings, sim, rows)]
    step, python, native = np.min([[*map(_seconds, work)] for _ in range(_ROUNDS)], 0) / len(rows)
    each = np.full(len(rows), np.inf)
    for _ in range(_ROUNDS):
        replay(rows.ctypes, len(rows), each.ctypes)
    timed = {"`rnea` from Python": python, "`rnea` inside C++": native}
    timed |= {"Mean step": step, "Slowest step": each.max()}
    cells = [
        [name, f"{1e6 * value:.2f}", f"{value / python:.2f}", f"{value / native:.2f}"]
        for name, value in timed.items()
    ]
    error = 1e3 * np.sqrt(np.mean(np.square(rows[:, 0] - rows[:, 1])))
    return (
        f"{table(['Call', 'µs', 'Over `rnea` from Python', 'Over `rnea` inside C++'], cells)}\n\n"
        f"The mean step is within {_AIM:g} × both: {verdict(step <= _AIM * min(python, native))}. "
        f"In closed loop the error was {error:.2f} mrad RMS."
    )


def _closed_loop(header: Compiled, settings: Settings, sim: SimSettings) -> Array:
    """Return each sample's position and reference. A payload is picked up halfway."""
    plant, rows, loaded = make_plant(sim, settings), [], False
    poses = random_poses(*workspace(settings), _LEGS, 1)
    path = through(settings, np.vstack([plant.position, poses]))
    while plant.time < path.end:
        if plant.time > path.end / 2 and not loaded:
            plant.carry(ROBOTS[_ARM].rated / 3)
            loaded = True
        sensed, reference = plant.read(), path.sample(plant.time)[:3]
        assert sensed is not None
        status, torque = header.step(sensed.position, reference)
        if status != OK:
            raise RuntimeError(f"The step's status is {status} at {plant.time:.2f} s.")
        rows.append([sensed.position, *reference])
        plant.step(torque.tolist())
    return np.array(rows)


def _rnea(settings: Settings, sim: SimSettings, rows: Array) -> list[Callable[[], object]]:
    """Return the work of one `rnea` for each row: in a Python loop, and in Pinocchio's own."""
    whole = pin.buildModelFromUrdf(sim.model)
    locked = [whole.getJointId(name) for name in whole.names[1:] if name not in settings.names]
    model = pin.buildReducedModel(whole, locked, pin.neutral(whole))
    data, pool, rnea = model.createData(), pin.ModelPool(model, 1), pin.rnea
    motions = [(model, data, *row[1:]) for row in rows]
    columns = [np.asfortranarray(rows[:, part].T) for part in (1, 2, 3)]

    def from_python() -> None:
        for arguments in motions:
            rnea(*arguments)

    return [from_python, lambda: pin.rneaInParallel(1, pool, *columns)]


def _seconds(work: Callable[[], object]) -> float:
    begun = time.thread_time()
    work()
    return time.thread_time() - begun
