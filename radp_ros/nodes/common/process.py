"""The life of a node's process: signals, exit codes and messages.

Nothing heavy is imported before `run`, so that Ctrl-C is clean from the first moment and NumPy
starts with a single BLAS thread, which cannot crowd the control loop off the processor.
"""

import importlib
import os
import signal
import sys
from collections.abc import Sequence
from types import FrameType

from radp_ros.errors import InputError

PARENT = "_RADP_PARENT"  # A node ends when the process that this variable names is gone.
_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


class Ending:
    """True once the process has been asked to end. The node still has its publishers then.

    It is `patient` after Ctrl-C alone, when work that is merely nice to have may be finished.
    """

    def __init__(self) -> None:
        self._asked = self.patient = False
        self._parent = int(os.environ.get(PARENT, 0))
        for name in ("SIGINT", "SIGTERM", "SIGHUP"):
            number = getattr(signal, name, None)
            under_nohup = name == "SIGHUP" and number and signal.getsignal(number) == signal.SIG_IGN
            if number and not under_nohup:
                signal.signal(number, self._ask)

    def _ask(self, number: int, frame: FrameType | None) -> None:
        self._asked, self.patient = True, number == signal.SIGINT

    def __bool__(self) -> bool:
        return self._asked or (self._parent != 0 and os.getppid() != self._parent)


def run(module: str, kind: str, arguments: Sequence[str] | None = None) -> int:
    """Run the node class `kind` of `module` until it is told to end, and return the exit code."""
    ending = Ending()
    for variable in _THREADS:
        os.environ[variable] = "1"
    try:
        importlib.import_module("rclpy")
    except ImportError as error:
        print(
            f"The nodes need rclpy ({error}). Source your ROS 2 installation, or install "
            "radp_ros with its `ros` extra.",
            file=sys.stderr,
        )
        return 2
    node_class = getattr(importlib.import_module(f"radp_ros.nodes.{module}"), kind)
    try:
        node_class.serve(list(sys.argv if arguments is None else arguments), ending)
    except InputError as error:
        print(f"{node_class.NAME}: {error}", file=sys.stderr)
        return 2
    return 0
