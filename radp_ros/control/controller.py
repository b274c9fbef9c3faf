"""What to command now. States, calls and the time come in as plain values.

`on_state` is the control loop, and does as little as it can. `on_tick` does the rest, and must be
called about every 10 ms, whether states come or not.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence

from radp_ros.control import scales
from radp_ros.control.estimation.states import Reading, State, StateReader
from radp_ros.control.feedback_loop import FeedbackLoop
from radp_ros.control.messages import Command, Fault, Phase, Reply, Status
from radp_ros.control.operating_points import OperatingPoints, retuned
from radp_ros.control.safety.fault_detection import SLACK
from radp_ros.control.safety.limits import outside
from radp_ros.control.supervisor import Supervisor
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings
from radp_ros.text import listed, quoted

_TIMEOUT = 0.08
_FIRST_STATES = 12
"""The states in a row from which the rate is known well enough to start."""
_TRUST_AFTER = 0.3
"""Seconds after a state that cannot be true before feedback is closed again."""
_WEAK_CORRIDOR = 0.06
_COARSEST = 0.4
"""The longest period, in radians of the region's own frequency."""


class Controller:
    """Idle, it has no `_drive`. In a fault it has none either, while states cannot be trusted."""

    def __init__(self, settings: Settings, saved: Policy | None = None) -> None:
        self._joints = settings.joints
        self._control = settings.control
        self._reader = StateReader(settings)
        self._points = OperatingPoints(saved)
        self._loop: FeedbackLoop | None = None
        self._supervisor: Supervisor | None = None
        self._fault: Fault | None = None
        self._state: State | None = None
        self._state_at = -math.inf
        self._in_a_row = 0
        self._steady = [joint.initial_effort or 0.0 for joint in self._joints]
        self._left_at: list[float] | None = None
        self._autostart = settings.control.autostart
        self._stopped = self._releasing = False
        self._rejection = ""

    @property
    def phase(self) -> Phase:
        if self._fault is not None:
            return "fault"
        return "idle" if self._supervisor is None else self._supervisor.phase

    @property
    def policy(self) -> Policy | None:
        """All that has been learned; its active place is the last one accepted."""
        return self._points.known

    @property
    def safe_effort(self) -> list[float]:
        """What goes out when feedback is lost."""
        steady = self._steady if self._loop is None else self._loop.steady
        return [
            torque if joint.safe_effort is None else joint.safe_effort
            for joint, torque in zip(self._joints, steady, strict=True)
        ]

    def on_state(self, reading: Reading, now: float) -> Command | None:
        """Return the answer to a driver's message, if it needs one. `now` is its arrival, in s."""
        state = self._reader.read(reading, now)
        if state is None:
            if self._reader.trouble_at != now:
                return None
            self._in_a_row = 0
            return self._go_blind(Fault(self._reader.trouble))
        late = now - self._state_at > self._timeout
        self._in_a_row = 1 if late else self._in_a_row + 1
        self._state, self._state_at = state, now
        if self._loop is None:
            return self._command(self.safe_effort) if self._fault else None
        torque = self._loop.torque(state, reading.stamp_ns != 0)
        if not math.isfinite(sum(torque)):
            return self._go_blind(Fault("the law gave a torque that is not finite", blind=True))
        return Command(state.stamp_ns, torque, state.position, self.phase, self._points.run)

    def on_tick(self, now: float) -> Command | None:
        """Watch the states and move through the phases. A command returned must go out at once."""
        loop, supervisor = self._loop, self._supervisor
        if loop is None:
            return self._while_open(now)
        if now - self._state_at > self._timeout:
            return self._go_blind(Fault(self._reader.missing(now, self._timeout)))
        fault = loop.review()
        if fault is None and self._fault is None and supervisor is not None:
            fault = supervisor.review(self._rate)
        if loop.released:
            self._open_loop()
            self._supervisor = self._fault = None
            self._left_at = [math.inf] * len(self._joints)  # They rest under `safe_effort` now.
        return None if fault is None else self.trip(fault, now)

    def trip(self, fault: Fault, now: float) -> Command | None:
        """Stop all joints. A command returned must go out at once."""
        loop, names = self._loop, [joint.name for joint in self._joints]
        alone = len(names) > 1 and fault.joint in names
        if loop is None or self._supervisor is None or (fault.blind and not alone):
            return self._go_blind(fault)
        if fault.learned:
            loop.distrust()
        if self._fault is None:
            self._supervisor.give_up(fault.cause)
            self._fault = None if fault.learned else fault
        if fault.weak:
            loop.initial.corridor = _WEAK_CORRIDOR
        if fault.blind and fault.joint is not None:
            index = names.index(fault.joint)
            loop.mute(index, self.safe_effort[index], until_it_moves=fault.frozen)
        return None

    def start(self, now: float) -> Reply:
        """Go to the target, and run what is known there. With nothing learned yet, explore."""
        if self.phase not in ("idle", "hold", "fault"):
            return Reply(False, f"Already in {self.phase}. Call radp/stop or radp/relearn.")
        return self._begin(now, learn=self._points.known is None)

    def relearn(self, now: float) -> Reply:
        if self.phase == "fault":
            return Reply(False, "A fault is latched. Remove its cause and call radp/start.")
        return self._begin(now, learn=True)

    def stop(self, now: float) -> Reply:
        self._autostart = False
        if self._supervisor is None or self._fault is not None:
            return Reply(True, f"Already stopped, in {self.phase}.")
        if not self._releasing:
            self._stopped = True
            self._supervisor.give_up("stopped by radp/stop")
        return Reply(True, "Holding the present position.")

    def release(self, now: float) -> Reply:
        self._autostart = False
        if self._loop is None or self._supervisor is None:
            self._supervisor = self._fault = None
            return Reply(True, "Idle.")
        if not self._releasing:
            self._stopped = self._releasing = True
            self._supervisor.give_up("released: ramping to safe_effort")
            self._loop.release(self.safe_effort)
        return Reply(True, "Ramping to safe_effort, then idle.")

    def set_target(self, positions: Mapping[str, float], now: float) -> Reply:
        """Take new targets by name. Joints that are stopped stay so until `start`."""
        names = [joint.name for joint in self._joints]
        if unknown := [name for name in positions if name not in names]:
            return Reply(False, f"There is no joint {listed(unknown)}, only {listed(names)}.")
        joints = tuple(
            dataclasses.replace(joint, target=float(positions.get(joint.name, joint.target)))
            for joint in self._joints
        )
        for joint in joints:
            if not joint.lower < joint.target < joint.upper:
                return Reply(
                    False,
                    f"The target of {quoted(joint.name)}, {joint.target:g} rad, is outside its "
                    f"limits ({joint.lower:g} to {joint.upper:g} rad).",
                )
        if joints == self._joints:
            return Reply(True, "That is the present target.")
        self._joints, supervisor = joints, self._supervisor
        parked = supervisor is None or (supervisor.phase == "hold" and not supervisor.beyond)
        if supervisor is None or parked or self._stopped or self._fault is not None:
            return Reply(True, "The target is set. Call radp/start to go there.")
        return self._begin(now, learn=self._points.known is None)

    def retune(self, joints: Sequence[Joint], now: float) -> Reply:
        """Take the cost and ρ from `joints`, and solve again from the data in hand."""
        changed = retuned(self._joints, joints)
        if changed != self._joints and self._supervisor is not None:
            self._supervisor.retune(changed)
        self._joints = changed
        return Reply(True, "Changed.")

    def take_request(self, now: float) -> Request | None:
        """Return what should be sent to the learner now, if anything."""
        return self._points.take_request(now)

    def on_policy(self, policy: Policy, now: float) -> Reply:
        points = self._points
        reason = points.objection(policy, self._rate)
        if not reason and self._supervisor is not None:
            points.accept(policy)
            self._rejection = ""
            return self._supervisor.on_point(policy.point)
        self.reject(f"A policy was rejected: {reason}.")
        return Reply(False, self._rejection)

    def on_refusal(self, refusal: Refusal, now: float) -> None:
        if self._supervisor is not None and self._points.answers(refusal):
            self._rejection = ""
            self._supervisor.on_refusal(refusal)

    def reject(self, reason: str) -> None:
        """Note why something from the learner was not used. The present law keeps running."""
        self._rejection = reason

    def status(self, now: float) -> Status:
        supervisor, unstamped = self._supervisor, self._reader.unstamped
        exploration = supervisor.exploration if supervisor else None
        if self._fault is not None:
            cause = self._fault.cause
        else:
            cause = (
                supervisor.cause if supervisor else self._obstacle(now) or "waiting for radp/start"
            )
        return Status(
            phase=self.phase,
            run=self._points.run,
            cause=cause,
            refusal=self._rejection or (supervisor.refusal if supervisor else ""),
            rate=self._rate,
            lag=supervisor.point.metrics.lag if supervisor and supervisor.point else None,
            round=exploration.round if exploration else 0,
            explored=supervisor.explored if supervisor else 0.0,
            coverage=exploration.coverage if exploration else 0.0,
            excitation=exploration.excitation if exploration else 0.0,
            target=tuple(joint.target for joint in self._joints),
            warnings=("the states have no stamps, so their arrival times are used",) * unstamped,
        )

    @property
    def _rate(self) -> float:
        return 1 / self._reader.period if self._reader.period else 0.0

    @property
    def _timeout(self) -> float:
        return self._control.state_timeout or max(_TIMEOUT, 4 * self._reader.period)

    def _obstacle(self, now: float) -> str:
        """Return why the loop cannot be closed now, or nothing."""
        if now - self._reader.trouble_at < _TRUST_AFTER:
            return self._reader.trouble
        if self._state is None or now - self._state_at > self._timeout:
            return self._reader.missing(now, self._timeout)
        if self._in_a_row < _FIRST_STATES or not self._reader.period:
            return "waiting for a steady stream of joint states"
        fastest = max(self._joints, key=scales.frequency)
        if self._rate < (needed := scales.frequency(fastest) / _COARSEST):
            return (
                f"states come at a rate of {self._rate:.3g} Hz, and the region of {fastest.name} "
                f"needs at least {math.ceil(needed)} Hz. Raise the driver's rate, or lower "
                "region.velocity"
            )
        if cause := outside(self._joints, self._state.position, SLACK):
            return f"{cause}. Move it inside by hand, or correct the limits"
        return ""

    def _begin(self, now: float, learn: bool) -> Reply:
        if obstacle := self._obstacle(now):
            return Reply(False, f"Cannot start: {obstacle}.")
        loop = self._loop if self._loop and not self._loop.muted else self._close_loop()
        loop.retain()
        self._supervisor = Supervisor(self._joints, self._control, loop, self._points, learn)
        self._fault, self._rejection = None, ""
        self._autostart = self._stopped = self._releasing = False
        return Reply(True, f"Approaching the target. {self._supervisor.cause}".strip())

    def _close_loop(self) -> FeedbackLoop:
        """Begin from the last holding torque, unless the joints have since moved from its pose."""
        assert self._state is not None
        last = self.safe_effort if self._fault else None
        if self._loop is not None:
            last = self._loop.last
            self._open_loop()
        guess, position = list(self._steady), self._state.position
        if self._left_at is not None and any(
            abs(angle - then) > 0.5 * scales.reach(joint)
            for joint, angle, then in zip(self._joints, position, self._left_at, strict=True)
        ):
            guess = last or self.safe_effort
        self._loop = FeedbackLoop(self._joints, self._state, self._reader.period, guess, last)
        return self._loop

    def _open_loop(self) -> None:
        if self._loop is not None:
            self._steady, self._left_at = self._loop.steady, self._loop.estimator.position
        self._loop, self._releasing = None, False

    def _while_open(self, now: float) -> Command | None:
        if self._fault is None:
            if self._autostart:
                self.start(now)
            return None
        fresh = now - self._state_at <= self._timeout
        trusted = now - self._reader.trouble_at > _TRUST_AFTER and self._in_a_row > 2
        moved = self._state is not None and self._state.position != self._left_at
        if fresh and trusted and (not self._fault.blind or (self._fault.frozen and moved)):
            self._close_loop()
        return None if fresh else self._command(self.safe_effort)

    def _go_blind(self, fault: Fault) -> Command | None:
        """Open the loop. Unless the fault is `blind`, it closes again once states are sound."""
        if self.phase == "idle":
            return None
        self._open_loop()
        if self._fault is None or (fault.blind and (self._fault.frozen or not self._fault.blind)):
            self._fault = fault
        self._points.open = None
        return self._command(self.safe_effort)

    def _command(self, torque: list[float]) -> Command:
        assert self._state is not None
        state = self._state
        return Command(state.stamp_ns, torque, state.position, self.phase, self._points.run)
