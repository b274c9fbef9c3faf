"""The controller's states, each with the data that exist in it. docs/phases.md has the table."""

from dataclasses import dataclass

from radp_ros.control.messages import Fault
from radp_ros.control.protocols import Loop, Supervisor


@dataclass(frozen=True)
class Idle:
    autostart: bool = False


@dataclass(frozen=True)
class Closed:
    """What every state with feedback has."""

    loop: Loop
    supervisor: Supervisor


class Active(Closed):
    """The supervisor decides the phase."""


class Stopped(Closed):
    """Held by `radp/stop`, so only `radp/start` and `radp/relearn` move the joints."""


@dataclass(frozen=True)
class Releasing(Closed):
    fault: Fault | None


@dataclass(frozen=True)
class Faulted(Closed):
    fault: Fault


@dataclass(frozen=True)
class Blind:
    """A fault with the loop open: `safe_effort` goes out."""

    supervisor: Supervisor
    fault: Fault
