"""The round trip from a state to its command, beside that of a node that only echoes."""

import itertools
import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from std_msgs.msg import String

from benchmarks.arms.robots import robot_values
from benchmarks.graph import CONTROLLER, LEARNER, WATCHDOG, Graph, isolated_graph
from benchmarks.page import table
from benchmarks.speed import echo_node
from benchmarks.speed.stopwatch import Stopwatch
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import qos_of
from radp_ros.nodes.common.inbox import Inbox
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values, settings_from, simulation_from
from radp_ros.sim import make_plant
from radp_ros.sim.rollout import holding_torque

RATE = 1000.0
EXCHANGES = 3000
_WARM_UP = 200
_SAFE_EFFORT = 0.125

_METHOD = f"""A driver process simulates the joints at 1 kHz, and times each state from just \
before it is published to the arrival of its command. The echo node copies the positions into a \
command, on the faster of rclpy's executors. The controller has its learner and its watchdog \
beside it, and the report is being drawn for a part of `run`. In the last row of each arm the cost \
is changed again and again, so that the learner never rests. \
Each row has {EXCHANGES:,} exchanges, or the whole exploration."""


def section() -> str:
    reach = read_values(configuration("reach"))
    rows = [row for values in (reach, robot_values("Panda")) for row in _rows(values)]
    header = ["Joints", "Node", "Median (µs)", "× echo", "99th percentile (µs)", "× echo"]
    silent, killed = reactions(reach)
    return (
        f"{_METHOD}\n\n{table(header, rows)}\n\n"
        f"With the default timeouts, `safe_effort` reached the driver {1e3 * silent:.0f} ms after "
        f"its last state, and {1e3 * killed:.0f} ms after the controller was killed."
    )


def _rows(values: dict[str, Any]) -> Iterator[list[object]]:
    values = {**values, "sim.rate": RATE}
    echoes = {name: _spread(echo_times(values, name)) for name in echo_node.EXECUTORS}
    fastest = min(echoes, key=lambda name: echoes[name][0])
    spreads = {name: _spread(times) for name, times in controller_times(values).items()}
    for name, spread in {f"echo, {fastest}": echoes[fastest], **spreads}.items():
        pairs = zip(spread, echoes[fastest], strict=True)
        cells = [(f"{1e6 * ours:.0f}", f"{ours / echo:.2f}") for ours, echo in pairs]
        yield [len(values["joints"]), name, *cells[0], *cells[1]]


def _spread(times: list[float]) -> list[float]:
    ordered = np.sort(times)
    return [float(ordered[int(share * len(ordered))]) for share in (0.5, 0.99)]


@contextmanager
def _driven(values: dict[str, Any]) -> Iterator[tuple[Graph, Stopwatch]]:
    with tempfile.TemporaryDirectory() as folder, isolated_graph(Path(folder)) as graph:
        yield graph, Stopwatch(graph, make_plant(simulation_from(values), settings_from(values)))


def echo_times(values: dict[str, Any], executor: str) -> list[float]:
    hold = holding_torque(simulation_from(values), settings_from(values)).tolist()
    with _driven(values) as (graph, stopwatch):
        graph.start("echo_node", {"executor": executor}, program=[echo_node.__file__])
        stopwatch.await_answers(hold)
        return [stopwatch.exchange(hold) for _ in range(_WARM_UP + EXCHANGES)][_WARM_UP:]


def controller_times(values: dict[str, Any]) -> dict[str, list[float]]:
    """Return the round trips while exploring, running, and running beside a solving learner."""
    patient = {**values, "autostart": True, "state_timeout": 5.0, "explore.rounds": 1}
    with _driven(values) as (graph, stopwatch):
        graph.start_all(patient, CONTROLLER, LEARNER, WATCHDOG)
        graph.says(WATCHDOG, "idle")
        stopwatch.await_answers()
        exploring, begun = [], time.monotonic()
        while graph.phase != "run":
            times = [stopwatch.exchange() for _ in range(50)]
            exploring += times if graph.phase == "explore" else []
            graph.catch_up()
            if graph.phase in ("hold", "fault") or time.monotonic() - begun > 300:
                raise RuntimeError(graph.describe())
        running = [stopwatch.exchange() for _ in range(EXCHANGES)]
        solving = list(itertools.islice(_while_solving(graph, stopwatch, values), EXCHANGES))
        graph.catch_up()
        if graph.phase != "run":
            raise RuntimeError(graph.describe())
    return {"`explore`": exploring, "`run`": running, "`run`, the learner solving": solving}


def _while_solving(graph: Graph, stopwatch: Stopwatch, values: dict[str, Any]) -> Iterator[float]:
    key = f"{values['joints'][0]}.cost.position"
    changes = graph.publisher(topics.RETUNE)
    answers = [
        Inbox(graph.node, String, c.name, qos_of(c)) for c in (topics.POLICY, topics.REFUSAL)
    ]
    graph.until(answers[0].take, "the latched policy")
    for factor in itertools.cycle((1.2, 1.0)):
        changes.publish(String(data=json.dumps({key: factor * values[key]})))
        while not any(inbox.take() for inbox in answers):
            yield stopwatch.exchange()


def reactions(values: dict[str, Any]) -> tuple[float, float]:
    """Return the seconds to `safe_effort` once the states stop, and once the controller dies."""
    values = {**values, f"{values['joints'][0]}.safe_effort": _SAFE_EFFORT, "autostart": False}
    delays = []
    for kill in (False, True):
        with _driven(values) as (graph, stopwatch):
            controller, _ = graph.start_all(values, CONTROLLER, WATCHDOG)
            graph.says(WATCHDOG, "idle")
            while not graph.call(topics.START).success:
                for _ in range(20):
                    stopwatch.exchange(patience=0.001)
            for _ in range(_WARM_UP):
                stopwatch.exchange()
            begun = time.perf_counter()
            if kill:
                controller.process.kill()
            if [_SAFE_EFFORT] not in stopwatch.answers(5.0):
                raise RuntimeError(graph.describe())
            delays.append(time.perf_counter() - begun)
    return delays[0], delays[1]
