"""The round trip from a state to its command, beside that of a node that only echoes."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.graph import CONTROLLER, LEARNER, WATCHDOG
from benchmarks.page import table, verdict
from benchmarks.speed import echo_node
from benchmarks.speed.stopwatch import Case, driven, one_joint, running, seven_joints
from radp_ros.arrays import Array
from radp_ros.nodes.common import topics

RUNS, EXCHANGES = 5, 3000
AIMS = (1.3, 2.0)  # × the echo's, at the median and at the 99th percentile
_WARM_UP = 300
_SAFE_EFFORT = 0.125
_ECHO, _CROWDED, _OURS = "echo", "echo, with our neighbours", "controller"

_METHOD = f"""A driver process simulates the joints at 1 kHz, and times each state from just \
before it is published to the arrival of its command. The echo node copies the positions into a \
command, on the faster of rclpy's executors. The controller runs a saved policy, with its learner \
and its watchdog beside it. The echo is timed alone, and with those two neighbours, when it too \
sends the learner each sample. The one joint is `reach`, and holds. The seven are the Panda's, \
and follow a trajectory. The nodes take turns, \
{RUNS} times, for {EXCHANGES:,} exchanges each. A figure is the median over the runs, and brackets \
give the range. The aims are {AIMS[0]:g} and {AIMS[1]:g} times the lone echo. Where the \
neighbours alone lengthen the echo's tail by more than the first of these, the cores are the \
limit, and the tail is judged against the echo with those neighbours."""


def section() -> str:
    header = ["Joints", "Node", "Median (µs)", "× echo", "99th percentile (µs)", "× echo", "Met"]
    with tempfile.TemporaryDirectory() as folder:
        joint = one_joint(Path(folder))
        rows = [*_rows(joint), *_rows(seven_joints(Path(folder)))]
        silent, killed = reactions(joint)
    return (
        f"{_METHOD}\n\n{table(header, rows)}\n\n"
        f"With the default timeouts, `safe_effort` reached the driver {1e3 * silent:.0f} ms after "
        f"its last state, and {1e3 * killed:.0f} ms after the controller was killed."
    )


def _rows(case: Case) -> list[list[object]]:
    fastest = min(echo_node.EXECUTORS, key=lambda name: np.median(echo_times(case, name)[0]))
    runs = [[*echo_times(case, fastest), controller_times(case)] for _ in range(RUNS)]
    spreads = np.quantile(runs, (0.5, 0.99), axis=2, method="higher")  # figures × runs × nodes
    ratios = spreads / spreads[..., :1]
    rows = []
    for node, name in enumerate((f"{_ECHO} ({fastest})", _CROWDED, _OURS)):
        pairs = zip(spreads[..., node], ratios[..., node], strict=True)
        cells = [cell for times, ratio in pairs for cell in _cells(times, ratio, node > 0)]
        rows.append([len(case.settings.joints), name, *cells, _met(spreads) * (name == _OURS)])
    return rows


def _met(spreads: Array) -> str:
    (_, _, median), (_, crowded, tail) = np.median(spreads / spreads[..., :1], axis=1)
    if tail <= AIMS[1] or crowded <= AIMS[0]:
        return verdict(median <= AIMS[0] and tail <= AIMS[1])
    beside = np.median(spreads[1, :, 2] / spreads[1, :, 1])
    met = verdict(median <= AIMS[0] and beside <= AIMS[1])
    return f"{met}, with the tail at {beside:.2f} × that of the echo with neighbours"


def _cells(times: Array, ratios: Array, ranged: bool) -> list[str]:
    span = f" ({ratios.min():.2f} to {ratios.max():.2f})" * ranged
    return [f"{1e6 * np.median(times):.0f}", f"{np.median(ratios):.2f}{span}"]


def echo_times(case: Case, executor: str) -> list[list[float]]:
    """Return the round trips of the echo alone, and then with the controller's neighbours."""
    with driven(case) as (graph, stopwatch):
        graph.start("echo_node", {"executor": executor}, program=[echo_node.__file__])
        stopwatch.await_answers(case.holding)
        alone = [stopwatch.exchange(case.holding) for _ in range(_WARM_UP + EXCHANGES)]
        graph.start_all(case.values, LEARNER, WATCHDOG)
        graph.says(LEARNER, "Listening")
        graph.says(WATCHDOG, "Waiting")
        crowded = [stopwatch.exchange(case.holding) for _ in range(_WARM_UP + EXCHANGES)]
    return [alone[_WARM_UP:], crowded[_WARM_UP:]]


def controller_times(case: Case, **options: object) -> list[float]:
    with running(case, **options) as (graph, stopwatch):
        if case.settings.described:
            stopwatch.send_path(graph, case.settings, 2 * (_WARM_UP + EXCHANGES) / case.sim.rate)
        times = [stopwatch.exchange() for _ in range(_WARM_UP + EXCHANGES)]
        if case.settings.described and not stopwatch.moving:
            raise RuntimeError(f"The arm stands still.\n{graph.describe()}")
    return times[_WARM_UP:]


def reactions(case: Case) -> tuple[float, float]:
    """Return the seconds to `safe_effort` once the states stop, and once the controller dies."""
    values = {**case.values, "elbow.safe_effort": _SAFE_EFFORT, "autostart": False}
    delays = []
    for kill in (False, True):
        with driven(case) as (graph, stopwatch):
            controller, _ = graph.start_all(values, CONTROLLER, WATCHDOG)
            graph.says(WATCHDOG, "idle")
            while not graph.call(topics.START).success:
                for _ in range(20):
                    stopwatch.exchange(case.holding, patience=0.001)
            for _ in range(_WARM_UP):
                stopwatch.exchange()
            begun = time.perf_counter()
            if kill:
                controller.process.kill()
            if [_SAFE_EFFORT] not in stopwatch.answers(5.0):
                raise RuntimeError(graph.describe())
            delays.append(time.perf_counter() - begun)
    return delays[0], delays[1]
