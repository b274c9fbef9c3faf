"""The control loop: a state comes in, the controller is called, and a command goes out.

All else is a periodic task, done just after a command, when the next state is furthest away.
"""

import array
import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rclpy.context import Context
from sensor_msgs.msg import JointState
from std_msgs.msg import String
from std_srvs.srv import Trigger

from radp_ros.control.controller import Controller
from radp_ros.control.messages import Command, Fault, Reply
from radp_ros.errors import InputError
from radp_ros.learning.completion import complete
from radp_ros.nodes.common import topics
from radp_ros.nodes.common.base import RadpNode, best_effort
from radp_ros.nodes.common.driver import Brake, CommandWriter, set_stamp
from radp_ros.nodes.common.health import Health
from radp_ros.nodes.common.heartbeat import Heartbeat
from radp_ros.nodes.common.inbox import Bell
from radp_ros.nodes.common.state_inbox import Framed, StateInbox
from radp_ros.nodes.controller.autostart import Gate
from radp_ros.nodes.controller.cell import CellInterface
from radp_ros.nodes.controller.competing_publishers import CompetingPublishers
from radp_ros.nodes.controller.display import Display
from radp_ros.nodes.controller.learner_link import LearnerLink
from radp_ros.nodes.controller.lockstep import Lockstep
from radp_ros.nodes.controller.memory import reserve_memory
from radp_ros.nodes.learner.archive import saved_policy
from radp_ros.nodes.trajectories.interface import TrajectoryInterface
from radp_ros.settings import Settings

_TICK = 0.01  # s between calls of `Controller.on_tick`, as it asks
_QUIET = _TICK / 2  # s without a state after which all due tasks are done, not one per state
_ROOM_FOR_BOTH = 0.003  # s between states into which both a tick and a task fit
_STALL = 4 * _TICK  # s between turns that show that this process stood still
_BACKLOG = 3  # waiting states that show that we are behind, since drivers may send them in pairs
_BEAT = 0.02  # s at most between heartbeats, which carry the torque that holds the present pose


class ControllerNode(RadpNode):
    NAME = "controller_node"

    def __init__(self, context: Context, file_values: Mapping[str, Any]) -> None:
        super().__init__(context, file_values)
        settings, wiring = self.settings, self.settings.wiring
        wiring.check_safe_effort(settings.joints)
        saved = saved_policy(settings)
        self._controller = Controller(settings, saved, complete)
        self.parameters.declare_settings(self._retune)
        self._driver = CommandWriter(self, settings)
        self._brake = Brake(self)
        self._competitors = CompetingPublishers(self, self._driver, self._trip)
        self._lockstep = Lockstep(self, self._driver)
        self._learner = LearnerLink(self, self._controller, saved)
        self._display = Display(self, self._controller)
        self._trajectories = TrajectoryInterface(self, self._controller, lambda: self._stamp_ns)
        self._cell = CellInterface(
            self, self._controller, lambda: self._now, lambda: self._stamp_ns
        )
        self._commanded = self.publisher(topics.COMMANDED, depth=topics.RESEND_DEPTH)
        self._record = JointState(name=list(settings.names))
        self._beats = self.publisher(topics.HEARTBEAT)
        self._states = StateInbox(self, wiring.state_topic, best_effort(32))
        self._bell = Bell(self, self._states)

        self._now = self._tick_due = 0.0  # The first state decides which clock this is.
        self._stamp_ns = 0
        self._real_time = False
        self._turned_at = 0.0
        self._phase = ""
        self._last: Command | None = None
        self._gate = Gate(
            self,
            lambda: self._driver.heard and self.settings.complete,
            lambda: saved is not None or self._learner.is_listening,
        )

        self.listen(topics.TARGET, self._on_target)
        self.listen(topics.TAKEOVER, lambda message: self._trip(message.data))
        calls: dict[topics.Channel, Callable[[float], Reply]] = {
            topics.START: partial(self._if_in_command, self._controller.start),
            topics.RELEARN: partial(self._if_in_command, self._controller.relearn),
            topics.GUIDE: partial(self._if_in_command, self._controller.guide),
            topics.STOP: self._controller.stop,
            topics.RELEASE: self._controller.release,
        }
        for channel, call in calls.items():
            self.create_service(Trigger, channel.name, partial(self._on_call, call))
        self.tasks.every(min(wiring.watchdog_timeout / 5, _BEAT), self._beat)
        self.tasks.every(0.02, self._serve)
        self.tasks.every(0.04, self._show)
        self.tasks.every(0.005, self._trajectories.receive)
        self.tasks.every(0.02, self._trajectories.tick)
        self.await_description(self._describe)
        self._follow_phase()
        reserve_memory()

    def turn(self) -> None:
        self._bell.wait(_QUIET)
        message = self._states.take()
        if message is not None:
            self._on_state(message)
        # The time is read first, so that a stall of our own is not blamed on the driver.
        now = time.monotonic()
        if self._real_time and now - self._now > _STALL:
            self._bell.wait(_STALL)  # The middleware's threads stood still too.
        for later in _newest(list(self._states)):
            self._on_state(later)
        if self._real_time:
            self._now = max(self._now, now)
        ticked = self._real_time and self._tick()
        if message is None:
            self.tasks.do_all()
        elif not ticked or now - self._turned_at > _ROOM_FOR_BOTH:
            self.tasks.do_one()
        self._controller.prepare()
        self._turned_at = now

    def finish(self, crashed: bool) -> None:
        if self._controller.phase != "idle":
            self._driver.send_last(self._controller.safe_effort, self.get_clock().now().nanoseconds)
            if crashed:
                self._brake.engage()
            self._brake.wait(1.0)
        # After a crash the watchdog is left to take over, since nothing of ours can be trusted.
        for _ in range(0 if crashed else 3):
            self._beats.publish(String(data=Heartbeat(False, self._controller.safe_effort).dumps()))
            time.sleep(0.005)
        self._cell.close()
        self._trajectories.close()
        self._learner.close()

    def health(self) -> Health:
        warnings = [self._competitors.warning, self._brake.warning, self._learner.warning]
        warnings += [self.description_warning, self._trajectories.warning, self._gate.warning]
        if not self._driver.heard:
            warnings.append(f"Nothing subscribes to {self._driver.topic}.")
        if not self.count_publishers(self._states.topic):
            warnings.append(f"Nothing publishes {self._states.topic}.")
        if self.get_parameter("use_sim_time").value and not self.get_clock().now().nanoseconds:
            warnings.append("`use_sim_time` is set: waiting for /clock, on which nothing has come.")
        status = self._controller.status(self._now)
        return self._display.health(status, warnings, self._brake.outcome)

    def _describe(self, settings: Settings) -> None:
        if settings.description and not self._controller.settings.complete:
            _require(self._controller.on_description(settings.description))

    def _on_state(self, message: Framed) -> None:
        if self._gate.closed and not self._gate.opens():
            return
        reading, frame = message
        if frame != topics.LOCKSTEP_FRAME:
            self._now, self._real_time = time.monotonic(), True
            self._send(self._controller.on_state(reading, self._now))
            if not reading.stamp_ns:
                self._learner.relay(reading, self._now)
        elif self._lockstep.is_new(reading.stamp_ns):
            self._now = reading.stamp_ns / 1e9
            self._send(self._controller.on_state(reading, self._now))
            if self._tick():
                self._trajectories.receive()  # Its task keeps the wall clock's slower pace.
            self._step()

    def _step(self) -> None:
        if self._lockstep.owed and not self._learner.is_solving:
            self._lockstep.answer()

    def _tick(self) -> bool:
        """Do the controller's slow work if it is due, and say whether it was."""
        if due := self._now >= self._tick_due or self._now < self._tick_due - 1.0:
            self._tick_due = self._now + _TICK
            self._send(self._controller.on_tick(self._now))
            self._learner.ask(self._now)
        return due

    def _send(self, command: Command | None) -> None:
        if command is not None:
            self._driver.send(command.torque, command.stamp_ns)
            record = self._record
            set_stamp(record.header.stamp, command.stamp_ns)
            record.header.frame_id = f"{command.run}/{command.phase}"
            record.position = array.array("d", command.position)
            record.effort = array.array("d", command.torque)
            self._commanded.publish(record)
            self._last, self._stamp_ns = command, command.stamp_ns
        if self._controller.phase != self._phase:
            self._follow_phase()

    def _follow_phase(self) -> None:
        self._phase = self._controller.phase
        if self._phase == "fault":
            self._brake.engage()
        else:
            self._brake.cancel()
        self._beat()
        self._display.announce(self._phase)

    def _beat(self) -> None:
        beat = Heartbeat(self._phase != "idle", self._controller.safe_effort)
        self._beats.publish(String(data=beat.dumps()))

    def _serve(self) -> None:
        self.serve_one()
        self._learner.deliver(self._now)
        self._send(None)
        self._step()

    def _show(self) -> None:
        self._controller.has_learner = self._learner.is_listening
        self._display.show(self._controller.status(self._now), self._last)

    def _trip(self, cause: str) -> None:
        if self._phase not in ("idle", "fault"):
            self._send(self._controller.trip(Fault(cause), self._now))

    def _if_in_command(self, call: Callable[[float], Reply], now: float) -> Reply:
        if self._competitors.warning:
            return Reply(False, self._competitors.warning)
        if not self._driver.heard:
            advice = "Start the driver, or correct `command_topic` and `command_type`."
            return Reply(False, f"Nothing subscribes to {self._driver.topic}. {advice}")
        return call(now)

    def _on_call(self, call: Callable[[float], Reply], request: Any, response: Any) -> Any:
        reply = call(self._now)
        response.success, response.message = reply.ok, reply.message
        if reply.ok:
            self._learner.forget()
        return response

    def _on_target(self, message: Any) -> None:
        names, positions = message.name, message.position
        if names and len(set(names)) == len(names) == len(positions):
            reply = self._controller.set_target(dict(zip(names, positions, strict=True)), self._now)
        else:
            reply = Reply(False, "A target needs one `position` per `name`, and no name twice.")
        self._display.note_target(reply)

    def _retune(self, changed: dict[str, Any], settings: Settings) -> None:
        _require(self._controller.retune(settings.joints, self._now))


def _require(reply: Reply) -> None:
    if not reply.ok:
        raise InputError(reply.message)


def _newest(messages: list[Framed]) -> list[Framed]:
    """Return the messages, or from a backlog the last for each set of joints."""
    if len(messages) < _BACKLOG:
        return messages
    last = {frozenset(message.reading.names): index for index, message in enumerate(messages)}
    return [messages[index] for index in sorted(last.values())]
