"""Each node's memory over an hour of simulated running."""

import re
import tempfile
from pathlib import Path

from benchmarks.graph import CONTROLLER, LEARNER, PLANT, WATCHDOG, Graph, isolated_graph, lockstep
from benchmarks.page import table
from radp_ros.cli.demo.processes import NodeProcess

RATE = 30.0
MINUTES = (10, 20, 30, 40, 50, 60)

_METHOD = f"""The four nodes learn `reach` and run it for an hour of simulated time, in lockstep \
at {RATE:g} Hz. The cost is changed every ten minutes, so the learner solves again each time. The \
figures are resident memory in MB, and the peak includes every solve. The report is drawn by a \
short-lived process that is not counted."""


def section() -> str:
    values = lockstep("reach", {"sim.rate": RATE, "watchdog_timeout": 1.0})
    with tempfile.TemporaryDirectory() as folder, isolated_graph(Path(folder)) as graph:
        nodes = graph.start_all(values, PLANT, CONTROLLER, LEARNER, WATCHDOG)
        graph.reach("run")
        columns = []
        for index, minute in enumerate(MINUTES):
            if not graph.set(CONTROLLER, "elbow.cost.position", 110.0 + 10 * index).successful:
                raise RuntimeError(graph.describe())
            _run_to(graph, minute)
            columns.append([_megabytes(node, "VmRSS") for node in nodes])
        columns.append([_megabytes(node, "VmHWM") for node in nodes])
    rows = zip((f"`{node.name}`" for node in nodes), *columns, strict=True)
    return f"{_METHOD}\n\n{table(['Node', *(f'{m} min' for m in MINUTES), 'Peak'], rows)}"


def _run_to(graph: Graph, minute: int) -> None:
    def there() -> bool:
        return graph.phase != "run" or float(graph.health(PLANT).values["time [s]"]) >= 60 * minute

    graph.until(there, f"minute {minute}", 900.0)
    if graph.phase != "run":
        raise RuntimeError(graph.describe())


def _megabytes(node: NodeProcess, field: str) -> str:
    status = Path(f"/proc/{node.process.pid}/status").read_text()
    return f"{int(re.findall(rf'{field}:.*?([0-9]+)', status)[0]) * 1024 / 1e6:.1f}"
