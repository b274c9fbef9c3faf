"""Real nodes in real processes, and a node of our own to watch and prod them."""

import contextlib
import secrets
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from benchmarks.isolation import isolation
from radp_ros.cli.demo.processes import NodeProcess, remappings
from radp_ros.nodes.common.base import qos_of, type_of
from radp_ros.nodes.common.topics import Channel
from radp_ros.nodes.observer import Observer
from radp_ros.resources import configuration
from radp_ros.settings.load import read_values

CONTROLLER, LEARNER = "controller_node", "learner_node"
PLANT, WATCHDOG = "plant_sim_node", "watchdog_node"
PATIENCE = 180.0  # s. Only a failure waits so long, and a busy computer may be ten times slower.


def lockstep(preset: str, changes: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """Return a preset's values, in lockstep."""
    return {**read_values(configuration(preset)), "sim.lockstep": True, **(changes or {})}


class Graph(Observer):
    """Everything waits on a condition, and a wait that fails shows what each node has said."""

    def __init__(self, folder: Path) -> None:
        self.namespace = f"/graph_{secrets.token_hex(4)}"
        super().__init__(remappings(self.namespace))
        self.folder = folder
        self.output = folder / "output"
        self.processes: list[NodeProcess] = []
        self._doomed: list[NodeProcess] = []
        self._clients: dict[str, Any] = {}

    def start(self, name: str, values: Mapping[str, Any], **options: Any) -> NodeProcess:
        values = {"output": str(self.output), **values}
        self._health.pop(name, None)
        self.processes.append(NodeProcess(name, values, self.folder, self.namespace, **options))
        return self.processes[-1]

    def start_all(self, values: Mapping[str, Any], *names: str) -> list[NodeProcess]:
        return [self.start(name, values) for name in names or (PLANT, CONTROLLER, LEARNER)]

    def collect(self, channel: Channel, depth: int = 1000) -> list[Any]:
        """Return a list that receives the channel's messages while we wait."""
        messages: list[Any] = []
        qos = qos_of(channel, depth)
        self.node.create_subscription(type_of(channel), channel.name, messages.append, qos)
        return messages

    def publisher(self, channel: Channel) -> Any:
        """Return a publisher that somebody hears."""
        publisher = self.node.create_publisher(type_of(channel), channel.name, qos_of(channel))
        self.until(publisher.get_subscription_count, f"a subscriber to {channel.name}")
        return publisher

    def catch_up(self) -> None:
        """Take some of the messages that have come, without waiting."""
        for _ in range(5):
            self.listen(0.0)

    def crashed(self) -> bool:
        """Return whether a node has ended by itself with an error. A signal is negative."""
        watched = (child for child in self.processes if child not in self._doomed)
        return any((child.process.poll() or 0) > 0 for child in watched)

    def expect_failure(self, child: NodeProcess) -> None:
        self._doomed.append(child)

    def until(self, condition: Callable[[], Any], what: str, timeout: float = PATIENCE) -> Any:
        deadline = time.monotonic() + timeout
        while not (value := condition()):
            if time.monotonic() > deadline or self.crashed():
                raise TimeoutError(f"Waited in vain for {what}.\n{self.describe()}")
            self.listen(0.02)
        return value

    def reach(self, phase: str, timeout: float = PATIENCE) -> None:
        """Wait for a phase. A fault or a hold on the way ends the wait at once."""
        seen = len(self.phases)

        def there() -> bool:
            fresh = self.phases[seen:]
            if phase == self.phase or phase in fresh:
                return True
            if {"fault", "hold"} & set(fresh):
                raise RuntimeError(f"{self.phase} came instead of {phase}.\n{self.describe()}")
            return False

        self.until(there, f"the phase {phase}", timeout)

    def says(self, node: str, words: str) -> str:
        """Wait until a node's diagnostics have these words, and return its message."""
        self.until(lambda: words in self.health(node).message, f"{node} to say {words!r}")
        return self.health(node).message

    def end(self, *children: NodeProcess, by: int = signal.SIGTERM) -> None:
        """Signal nodes, and wait until all have ended in good order."""
        for child in children:
            child.process.send_signal(by)
        self.until(lambda: all(child.process.poll() == 0 for child in children), "a clean end")

    def request(self, kind: Any, service: str, request: Any) -> Any:
        """Call a service, and return the future of its answer."""
        if service not in self._clients:
            self._clients[service] = self.node.create_client(kind, service)
        self.until(self._clients[service].service_is_ready, f"the service {service}")
        return self._clients[service].call_async(request)

    def ask(self, kind: Any, service: str, request: Any) -> Any:
        answer = self.request(kind, service, request)
        self.until(answer.done, f"the answer of {service}")
        return answer.result()

    def call(self, service: Channel) -> Any:
        return self.ask(Trigger, service.name, Trigger.Request())

    def set(self, node: str, key: str, value: Any) -> Any:
        request = SetParameters.Request(parameters=[Parameter(key, value=value).to_parameter_msg()])
        return self.ask(SetParameters, f"{node}/set_parameters", request).results[0]

    def describe(self) -> str:
        outputs = [f"--- {p.name} ({p.process.poll()})\n{p.output[-3000:]}" for p in self.processes]
        healths = [f"{name}: {health}" for name, health in self._health.items()]
        return "\n".join([f"Phases: {self.phases}", *healths, *outputs])

    def close(self) -> None:
        for child in self.processes:
            child.process.send_signal(signal.SIGCONT)
            child.terminate()
        for child in self.processes:
            child.wait()
        super().close()


@contextlib.contextmanager
def isolated_graph(folder: Path, shared_memory: bool = False) -> Iterator[Graph]:
    with isolation(folder, shared_memory), contextlib.closing(Graph(folder)) as graph:
        yield graph
