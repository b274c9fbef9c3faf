"""Nodes as child processes that end with their parent, however it ends."""

import os
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from radp_ros.bringup.parameters import parameter_file
from radp_ros.nodes.common.process import PARENT

_PATIENCE = 8.0  # s for a node to end; the learner may be finishing a report.


class NodeProcess:
    """One node in `namespace`. Its parameters and its output are files in `folder`."""

    def __init__(
        self,
        name: str,
        values: Mapping[str, Any],
        folder: Path,
        namespace: str,
        arguments: Sequence[str] = (),
        program: Sequence[str] = (),
    ) -> None:
        """`arguments` are more ROS arguments; `program` replaces the node's own module."""
        self.name = name
        stem = folder / f"{name}_{len(list(folder.glob(f'{name}_*.log')))}"
        parameters, self._log = stem.with_suffix(".yaml"), stem.with_suffix(".log")
        parameters.write_text(parameter_file(values), encoding="utf-8")
        command = [
            *(sys.executable, *(program or ("-m", f"radp_ros.nodes.{name}"))),
            *("--ros-args", "--params-file", str(parameters), *arguments),
            *(word for rule in remappings(namespace) for word in ("-r", rule)),
        ]
        with self._log.open("wb") as log:
            # A session of its own keeps the terminal's Ctrl-C away, so that we choose the order.
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=subprocess.STDOUT,
                env={**os.environ, PARENT: str(os.getpid())},
                start_new_session=True,
            )

    @property
    def output(self) -> str:
        return self._log.read_text(encoding="utf-8", errors="replace")

    @property
    def running(self) -> bool:
        return self.process.poll() is None

    def interrupt(self) -> None:
        self.process.send_signal(signal.SIGINT)

    def terminate(self) -> None:
        self.process.terminate()

    def wait(self) -> int:
        """Return the exit code. A node that will not end is killed."""
        try:
            return self.process.wait(_PATIENCE)
        except subprocess.TimeoutExpired:
            self.process.kill()
            return self.process.wait()


def remappings(namespace: str) -> list[str]:
    """Return the rules that put a node under `namespace`, its absolute topics included."""
    if not namespace:
        return []
    moved = [f"/{topic}:={namespace}/{topic}" for topic in ("clock", "diagnostics")]
    return [f"__ns:={namespace}", *moved]
