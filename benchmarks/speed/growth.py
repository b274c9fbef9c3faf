"""How the time and the memory of `radp learn` grow with the length of a log."""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.linalg import solve_continuous_are

from benchmarks import page
from radp_ros import load_policy

_RATE = 1000
_LOGS = ((1, 3.6), (1, 36.0), (1, 360.0), (1, 3600.0), (7, 3600.0))  # Joints, and seconds.
_INERTIA, _WEIGHT = 0.1, 2.0
_ENCODER_STEP = 2 * np.pi / 2**17
_EPOCH = 1_750_000_000
_JOINT = {
    "target": 0.0,
    "limits": {"lower": -3.0, "upper": 3.0, "velocity": 12.0, "effort": 15.0},
    "region": {"position": 0.6, "velocity": 3.0},
    "cost": {"position": 100.0, "velocity": 1.0, "effort": 1.0},
    "initial": {"kp": 4.0, "kd": 0.5},
}
# The peak is read from /proc, because getrusage would count that of the parent too.
_MEASURED_COMMAND = """\
import re, sys, time
import radp_ros.cli, radp_ros.cli.learn, radp_ros.learning.learn
began = time.process_time()
status = radp_ros.cli.main()
peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
print(time.process_time() - began, peak)
sys.exit(status)
"""


@dataclass(frozen=True)
class Run:
    """One `radp learn`: seconds of processor time, the peak in MB, and the learned kp."""

    seconds: float
    megabytes: float
    kp: float


def section() -> str:
    rows, before = [], None
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.csv"
        for joints, seconds in _LOGS:
            write_log(log, seconds, joints)
            run = measure(log, joints)
            rows.append(
                [
                    f"{joints}",
                    f"{seconds:g} s",
                    f"{round(seconds * _RATE):,}",
                    f"{log.stat().st_size / 1e6:.3g} MB",
                    f"{run.seconds:.2f} s",
                    f"{run.seconds / before.seconds:.1f} ×" if before else "",
                    f"{run.megabytes:.0f} MB",
                    f"{run.kp:.2f}",
                ]
            )
            before = run
    header = ["Joints", "Log", "Samples", "File", "Time", "Over the row above", "Peak memory", "kp"]
    return (
        "`radp learn` runs in a process of its own on a CSV log of hanging joints at 1 kHz, "
        "with epoch stamps and a 17-bit encoder. Time is processor time from after the imports "
        "until the policy is saved; memory is the peak of the whole process. Of a long log only "
        "the liveliest minutes are kept, so the further time is that of reading. "
        f"Riccati's kp is {_riccati_kp():.2f}.\n\n{page.table(header, rows)}"
    )


def write_log(path: Path, seconds: float, joints: int = 1) -> None:
    """Log pendulums that follow sums of sines, under the torque that their equation asks for."""
    count = round(seconds * _RATE)
    signals = ("position", "velocity", "torque")
    header = ["time", *(f"{name}/{signal}" for name in _names(joints) for signal in signals)]
    with open(path, "w") as log:
        log.write(",".join(header) + "\n")
        for first in range(0, count, 100_000):
            time = np.arange(first, min(first + 100_000, count)) / _RATE
            table = np.column_stack([_EPOCH + time, *(_joint(time, j) for j in range(joints))])
            row = "%.6f" + ",%.7f,%.5f,%.5f" * joints + "\n"
            log.write(row * len(time) % tuple(table.ravel().tolist()))


def _joint(time: np.ndarray, number: int) -> np.ndarray:
    frequencies = np.geomspace(1.7, 23.0, 7) * 1.05**number
    amplitudes = 0.22 / np.hypot(1, frequencies / 4) ** 1.5

    def derivative(time: np.ndarray, order: int) -> np.ndarray:
        angles = np.outer(time, frequencies) + np.arange(7) ** 2 + order * np.pi / 2
        return np.sin(angles) @ (amplitudes * frequencies**order)

    held = time + 0.5 / _RATE  # A command lasts for one period, so take its middle.
    torque = _INERTIA * derivative(held, 2) + _WEIGHT * np.sin(derivative(held, 0))
    position = np.round(derivative(time, 0) / _ENCODER_STEP) * _ENCODER_STEP
    return np.column_stack([position, derivative(time, 1), torque])


def _names(joints: int) -> list[str]:
    return [f"joint{number + 1}" for number in range(joints)]


def measure(log: Path, joints: int = 1) -> Run:
    """Run `radp learn` on `log`, and leave its configuration and policy beside it."""
    config, policy = log.with_suffix(".yaml"), log.with_suffix(".json")
    values = {"joints": _names(joints), **dict.fromkeys(_names(joints), _JOINT)}
    config.write_text(json.dumps({"/**": {"ros__parameters": values}}))
    words = ["learn", str(log), "--config", str(config), "--out", str(policy)]
    command = [sys.executable, "-c", _MEASURED_COMMAND, *words]
    output = subprocess.run(command, stdout=subprocess.PIPE, encoding="utf-8", check=True).stdout
    seconds, kibibytes = map(float, output.splitlines()[-1].split())
    return Run(seconds, kibibytes * 1024 / 1e6, -load_policy(policy).point.optimal.slope[0, 0])


def _riccati_kp() -> float:
    a, b = np.array([[0, 1], [-_WEIGHT / _INERTIA, 0]]), np.array([[0], [1 / _INERTIA]])
    return float((b.T @ solve_continuous_are(a, b, np.diag([100.0, 1.0]), np.eye(1)))[0, 0])
