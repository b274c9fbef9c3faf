"""How soon the driver has `safe_effort` once the controller is killed, beside a busy core."""

import contextlib
import importlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64MultiArray

from benchmarks.graph import WATCHDOG, Graph, isolated_graph
from benchmarks.page import table
from radp_ros.bringup.parameters import parameter_file
from radp_ros.cli.demo.processes import remappings
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import reliable
from radp_ros.nodes.common.driver import set_stamp
from radp_ros.nodes.common.inbox import Inbox
from radp_ros.nodes.common.process import PARENT, run
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values

KILLS, KILLS_IN_SHARED_MEMORY = 200, 24
LATE = 0.3
_RATE = 500.0
_GRAPHS = 4  # side by side, since most of a kill's time goes in waiting for discovery
_SAFE_EFFORT = 0.125
_PATIENCE = 20.0

_METHOD = f"""A driver with Fast DDS's default transports publishes states at {_RATE:g} Hz. A new \
controller takes command, and gets SIGKILL at a random moment. The time is from that signal until \
the driver reads `safe_effort`, with the default `watchdog_timeout` of 100 ms. One process keeps a \
core busy, and {_GRAPHS} such set-ups run side by side. In the second row our nodes are made to \
use shared memory, with `FASTDDS_BUILTIN_TRANSPORTS=DEFAULT`."""


def section() -> str:
    rows = []
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as busy:
        try:
            for name, kills in (("UDP", KILLS), ("Shared memory", KILLS_IN_SHARED_MEMORY)):
                with ProcessPoolExecutor(_GRAPHS, get_context("spawn")) as pool:
                    jobs = [(kills // _GRAPHS, name != "UDP", seed) for seed in range(_GRAPHS)]
                    times = np.concatenate(list(pool.map(delays, *zip(*jobs, strict=True))))
                spread = (f"{1e3 * np.quantile(times, share):.0f}" for share in (0.5, 1.0))
                rows.append([name, len(times), *spread, int((times > LATE).sum())])
        finally:
            busy.kill()
    header = ["Our nodes' transport", "Kills", "Median (ms)", "Latest (ms)", f"Over {LATE:g} s"]
    return f"{_METHOD}\n\n{table(header, rows)}"


def delays(kills: int, shared_memory: bool, seed: int) -> list[float]:
    """Return the seconds from each kill to `safe_effort`."""
    values = {**read_values(configuration("reach")), "elbow.safe_effort": _SAFE_EFFORT}
    values["state_timeout"] = 10.0  # Only the watchdog may send `safe_effort`.
    chance = random.Random(seed)
    times: list[float] = []
    with tempfile.TemporaryDirectory() as folder, isolated_graph(Path(folder), True) as graph:
        if shared_memory:
            os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "DEFAULT"
        driver = _Driver(graph, values["elbow.target"])
        graph.collect(topics.REQUEST)  # `autostart` takes this for a learner.
        graph.start(WATCHDOG, values)
        with _controllers(graph, values) as controllers:
            while len(times) < kills:
                controller = next(controllers)
                try:
                    driver.await_command(safe=False)
                    driver.await_guard()
                    driver.run(chance.uniform(0.0, 0.04))
                    commanding = not driver.safe  # Else it stalled, and was taken over.
                    begun = time.perf_counter()
                finally:
                    os.kill(controller, signal.SIGKILL)
                driver.await_command(safe=True)
                times += [time.perf_counter() - begun] if commanding else []
                graph.says(WATCHDOG, "silent")
    return times


class _Driver:
    """Its joint stands at the target. Like most drivers, it publishes and listens in one loop."""

    def __init__(self, graph: Graph, position: float) -> None:
        self._graph = graph
        self._states = graph.node.create_publisher(JointState, "joint_states", reliable())
        self._commands = Inbox(graph.node, Float64MultiArray, "commands", reliable())
        self._state = JointState(name=["elbow"], position=[position])
        self._stamp_ns = 0
        self.safe = True

    def run(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while True:
            self._stamp_ns += round(1e9 / _RATE)
            set_stamp(self._state.header.stamp, self._stamp_ns)
            self._states.publish(self._state)
            time.sleep(1 / _RATE)
            for command in self._commands:
                self.safe = list(command.data) == [_SAFE_EFFORT]
            if time.monotonic() > deadline:
                return

    def await_command(self, safe: bool) -> None:
        deadline = time.monotonic() + _PATIENCE
        while self.safe != safe:
            self.run(0.0)
            if time.monotonic() > deadline:
                raise TimeoutError(self._graph.describe())

    def await_guard(self) -> None:
        """Wait until the watchdog has heard the new controller, and so has stopped answering."""
        deadline = time.monotonic() + _PATIENCE
        while not self._graph.health(WATCHDOG).message.startswith("Guarding"):
            self.run(0.02)
            self._graph.catch_up()
            if time.monotonic() > deadline:
                raise TimeoutError(self._graph.describe())


@contextlib.contextmanager
def _controllers(graph: Graph, values: dict[str, object]) -> Iterator[Iterator[int]]:
    """Give an iterator that starts a controller for each item, and yields its process id."""
    (path := graph.folder / "controller.yaml").write_text(parameter_file(values))
    rules = [word for rule in remappings(graph.namespace) for word in ("-r", rule)]
    command = [sys.executable, "-m", __name__, "--ros-args", "--params-file", str(path), *rules]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, bufsize=0
    ) as forks:
        asking, answers = forks.stdin, forks.stdout
        assert asking and answers

        def start() -> int:
            asking.write(b"\n")
            return int(answers.readline())

        yield iter(start, None)


def _fork_controllers() -> None:
    """Start a controller for each line of input. Forking spares each a second of imports."""
    importlib.import_module("radp_ros.nodes.controller.node")
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    os.environ[PARENT] = str(os.getpid())
    for _ in sys.stdin:
        if not (child := os.fork()):
            os._exit(run("controller.node", "ControllerNode"))
        print(child, flush=True)


if __name__ == "__main__":
    _fork_controllers()
