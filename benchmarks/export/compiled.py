"""An exported header, compiled and called from Python."""

import ctypes
import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from radp_ros.arrays import Array
from radp_ros.export.c_header import c_header
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.operating_point import OperatingPoint

STRICT = ["-O2", "-Wall", "-Wextra", "-Wpedantic", "-Wconversion", "-Wshadow", "-Werror"]
OK, BEYOND_LIMITS, BAD_INPUT, LIMITED, WRONG_RATE, COLLISION = range(6)

_WRAPPER = """
#include "policy.h"
#include "policy.h"
typedef const double *in;
radp_state state;
void start(in last) { radp_start(&state, last); }
void resume(void) { radp_resume(&state); }
int step(in position, in effort, in others, in q, in v, in a, in period, double *out)
{
    const radp_input input = {position, effort, others, q, v, a};
    return radp_step(&state, &input, *period, out);
}
int torque(in position, in velocity, in effort, in reference, in robust, double *out)
{
    return reference ? radp_tracking_torque(position, velocity, effort, reference, *robust > 0, out)
                     : radp_torque(position, velocity, effort, *robust > 0, out);
}
int limit_rate(in previous, in period, in wanted, double *out)
{
    for (int j = 0; j < RADP_JOINTS; ++j) out[j] = wanted[j];
    radp_limit_rate(previous, *period, out);
    return 0;
}
const char *name(int joint) { return radp_joints[joint].name; }
"""
_PER_JOINT = (
    "position", "velocity", "command", "reference_position", "reference_velocity",
    "reference_acceleration", "trim", "external_torque",
)  # fmt: skip


class Compiled:
    """`state` is the public part of the C state, and shares its memory."""

    def __init__(self, law: ArmLaw | OperatingPoint, folder: Path) -> None:
        self.law, self.folder, count = law, folder, len(law.joints)
        (folder / "policy.h").write_text(c_header(law), "ascii")
        (folder / "wrapper.c").write_text(_WRAPPER)
        command = ["cc", "-std=c99", *STRICT, "-shared", "-fPIC", "wrapper.c", "-o", "policy.so"]
        subprocess.run([*command, "-lm"], cwd=folder, check=True)
        self.library = ctypes.CDLL(str(folder / "policy.so"))
        fields = [("collision_scale", "f8"), *((name, "f8", (count,)) for name in _PER_JOINT)]
        layout = np.dtype([*fields, ("payload", "f8", (4,)), ("collided", "i4")])
        memory = (ctypes.c_char * layout.itemsize).in_dll(self.library, "state")
        self.state = np.frombuffer(memoryview(memory), layout)[0]
        self.start()

    def start(self, last_command: ArrayLike | None = None) -> None:
        self.library.start(_doubles(last_command))

    def step(
        self,
        position: ArrayLike | None,
        reference: tuple[ArrayLike | None, ...] = (),
        period: float | None = None,
        effort: ArrayLike | None = None,
        others: ArrayLike | None = None,
    ) -> tuple[int, Array]:
        period = 1 / self.law.metrics.rate if period is None else period
        return self.call("step", position, effort, others, *(*reference, *[None] * 3)[:3], period)

    def call(self, function: str, *arguments: ArrayLike | None) -> tuple[int, Array]:
        """Return the status and the torques of one of the wrapper's functions."""
        out = _doubles(np.full(len(self.law.joints), np.nan))
        return getattr(self.library, function)(*map(_doubles, arguments), out), np.array(out)


def _doubles(values: ArrayLike | None) -> "ctypes.Array[ctypes.c_double] | None":
    if values is None:
        return None
    flat = np.asarray(values, dtype=float).ravel()
    return (ctypes.c_double * len(flat)).from_buffer_copy(flat.tobytes())
