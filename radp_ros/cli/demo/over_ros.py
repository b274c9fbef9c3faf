"""The demo as three node processes in lockstep, watched by a fourth node in this one."""

import contextlib
import secrets
import signal
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from radp_ros.cli.demo.confinement import confinement
from radp_ros.cli.demo.processes import NodeProcess, remappings
from radp_ros.cli.demo.progress_messages import doing, gave_up
from radp_ros.nodes.learner.archive import POLICY
from radp_ros.progress import Progress

if TYPE_CHECKING:
    from radp_ros.nodes.observer import Observer
    from radp_ros.sim.tracking import Tracked

_PLANT, _CONTROLLER, _LEARNER = "plant_sim_node", "controller_node", "learner_node"
_SILENCE = 90.0  # s with no progress before we give up; longer than solving on a busy computer.
_LONGEST_RUN = 600.0  # Simulated seconds; far beyond every round of exploration together.


class NodeFailure(Exception):
    """The nodes did not get to the end, for a cause other than the data."""


def learn(values: Mapping[str, Any], progress: Progress) -> "Tracked | None":
    """Leave the learner's files in `output`, or raise `NotLearnable` or `NodeFailure`.

    A described arm then follows a new path, unless something is in its way. Return that motion.
    """
    from radp_ros.nodes.observer import Observer

    scratch, namespace = Path(values["output"]).parent, f"/radp_demo_{secrets.token_hex(4)}"
    progress("Starting the nodes")
    with confinement(scratch), contextlib.ExitStack() as stack:
        nodes: dict[str, NodeProcess] = {}
        stack.callback(_end, nodes)
        for name in (_LEARNER, _CONTROLLER, _PLANT):
            nodes[name] = NodeProcess(name, values, scratch, namespace)
        with _interruption_put_off():
            observer = stack.enter_context(contextlib.closing(Observer(remappings(namespace))))
        _await_run(observer, nodes, progress)
        followed = _follow(observer, nodes, values, progress)
        progress("Drawing the report")
        _end({name: nodes.pop(name) for name in (_PLANT, _CONTROLLER)})
        _await_report(observer, nodes)
    return followed


def _await_run(observer: "Observer", nodes: Mapping[str, NodeProcess], progress: Progress) -> None:
    """Return once the learner has seen enough of `run` to draw it."""
    seen, moved_at = None, time.monotonic()
    while not (observer.phase == "run" and observer.health(_LEARNER).values.get("report")):
        _listen(observer, nodes)
        controller = observer.health(_CONTROLLER).values
        phase = controller.get("phase", "")
        if phase in ("hold", "fault"):
            raise gave_up(phase, controller["cause"])
        explored, coverage = (float(controller.get(k) or 0) for k in ("explored [s]", "coverage"))
        progress(doing(observer.phase, explored, coverage))
        simulated = float(observer.health(_PLANT).values.get("time [s]", 0))
        if simulated > _LONGEST_RUN:
            raise gave_up(
                phase, f"it was still there after {simulated:.0f} s. {controller['cause']}"
            )
        if seen != (simulated, phase):
            seen, moved_at = (simulated, phase), time.monotonic()
        elif time.monotonic() - moved_at > _SILENCE:
            said = (f"{name}: {observer.health(name).message or 'not heard'}" for name in nodes)
            raise NodeFailure("\n  ".join([f"The nodes stood still for {_SILENCE:g} s.", *said]))


def _follow(
    observer: "Observer",
    nodes: Mapping[str, NodeProcess],
    values: Mapping[str, Any],
    progress: Progress,
) -> "Tracked | None":
    from radp_ros.policy.file import load_policy
    from radp_ros.settings.load import settings_from, simulation_from

    settings, sim = settings_from(values), simulation_from(values)
    if not settings.described or (law := load_policy(Path(values["output"], POLICY)).arm) is None:
        return None
    from radp_ros.nodes.trajectories.sender import Sender
    from radp_ros.report.arm import trials
    from radp_ros.sim.tracking import Tracked, as_request

    if sim != trials.undisturbed(sim):
        return None

    def listen_until(done: Callable[[], bool]) -> None:
        deadline = time.monotonic() + _SILENCE
        while not done():
            _listen(observer, nodes)
            health = observer.health(_CONTROLLER).values
            if health["phase"] in ("hold", "fault"):
                raise gave_up(health["phase"], health["cause"])
            if time.monotonic() > deadline:
                raise NodeFailure(f"The path made no progress for {_SILENCE:g} s.")

    with _interruption_put_off():
        sender = Sender(observer.node, settings.names)
    listen_until(lambda: sender.ready)
    path = trials.new_path(settings, law, law.target)
    with _interruption_put_off():
        sender.send(as_request(settings, path))
    while (done := sender.elapsed) < path.end:
        progress(f"Following a new path: {max(done, 0):.0f} of {path.end:.0f} s")
        listen_until(lambda: sender.elapsed > done)
    return Tracked(path, *sender.recording())


def _await_report(observer: "Observer", nodes: Mapping[str, NodeProcess]) -> None:
    while (state := observer.health(_LEARNER).values["report"]) == "drawing":
        _listen(observer, nodes)
    if state != "written":
        raise NodeFailure(f"The report {state}")


def _listen(observer: "Observer", nodes: Mapping[str, NodeProcess]) -> None:
    with _interruption_put_off():
        observer.listen(0.1)
    for node in nodes.values():
        if not node.running:
            said = "\n".join(node.output.splitlines()[-20:])
            raise NodeFailure(f"{node.name} ended with status {node.wait()}. It said:\n{said}")


@contextlib.contextmanager
def _interruption_put_off() -> Iterator[None]:
    """Raise Ctrl-C only afterwards: inside rclpy it leaves objects half made, and locks held."""
    caught = []
    before = signal.signal(signal.SIGINT, lambda number, frame: caught.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
    if caught:
        signal.raise_signal(signal.SIGINT)


def _end(nodes: Mapping[str, NodeProcess]) -> None:
    for node in nodes.values():
        node.terminate()
    for node in nodes.values():
        node.wait()
