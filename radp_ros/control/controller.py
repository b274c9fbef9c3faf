"""What to command now. States, calls and the time come in as plain values.

`on_state` is the control loop, and does as little as it can. `on_tick` does the rest, and must be
called about every 10 ms, whether states come or not.
"""

import dataclasses
import math
from collections.abc import Mapping, Sequence

from radp_ros.control import scales
from radp_ros.control.drive import Drive
from radp_ros.control.estimation.states import Reading, State, StateReader
from radp_ros.control.messages import Command, Fault, Phase, Reply, Status
from radp_ros.control.mission import Mission
from radp_ros.control.places import Places, retuned
from radp_ros.control.safety.limits import outside
from radp_ros.control.safety.vigil import SLACK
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
        self._places = Places(saved)
        self._drive: Drive | None = None
        self._mission: Mission | None = None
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
        return "idle" if self._mission is None else self._mission.phase

    @property
    def policy(self) -> Policy | None:
        """All that has been learned; its active place is the last one accepted."""
        return self._places.known

    @property
    def safe_effort(self) -> list[float]:
        """What goes out when feedback is lost."""
        steady = self._steady if self._drive is None else self._drive.steady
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
        if self._drive is None:
            return self._command(self.safe_effort) if self._fault else None
        torque = self._drive.torque(state, reading.stamp_ns != 0)
        if not math.isfinite(sum(torque)):
            return self._go_blind(Fault("the law gave a torque that is not finite", blind=True))
        return Command(state.stamp_ns, torque, state.position, self.phase, self._places.run)

    def on_tick(self, now: float) -> Command | None:
        """Watch the states and move through the phases. A command returned must go out at once."""
        drive, mission = self._drive, self._mission
        if drive is None:
            return self._while_open(now)
        if now - self._state_at > self._timeout:
            return self._go_blind(Fault(self._reader.missing(now, self._timeout)))
        fault = drive.review()
        if fault is None and self._fault is None and mission is not None:
            fault = mission.review(self._rate)
        if drive.released:
            self._open_loop()
            self._mission = self._fault = None
            self._left_at = [math.inf] * len(self._joints)  # They rest under `safe_effort` now.
        return None if fault is None else self.trip(fault, now)

    def trip(self, fault: Fault, now: float) -> Command | None:
        """Stop all joints. A command returned must go out at once."""
        drive, names = self._drive, [joint.name for joint in self._joints]
        alone = len(names) > 1 and fault.joint in names
        if drive is None or self._mission is None or (fault.blind and not alone):
            return self._go_blind(fault)
        if fault.learned:
            drive.distrust()
        if self._fault is None:
            self._mission.give_up(fault.cause)
            self._fault = None if fault.learned else fault
        if fault.weak:
            drive.initial.corridor = _WEAK_CORRIDOR
        if fault.blind and fault.joint is not None:
            index = names.index(fault.joint)
            drive.mute(index, self.safe_effort[index], until_it_moves=fault.frozen)
        return None

    def start(self, now: float) -> Reply:
        """Go to the target, and run what is known there. With nothing learned yet, explore."""
        if self.phase not in ("idle", "hold", "fault"):
            return Reply(False, f"Already in {self.phase}. Call radp/stop or radp/relearn.")
        return self._begin(now, learn=self._places.known is None)

    def relearn(self, now: float) -> Reply:
        if self.phase == "fault":
            return Reply(False, "A fault is latched. Remove its cause and call radp/start.")
        return self._begin(now, learn=True)

    def stop(self, now: float) -> Reply:
        self._autostart = False
        if self._mission is None or self._fault is not None:
            return Reply(True, f"Already stopped, in {self.phase}.")
        if not self._releasing:
            self._stopped = True
            self._mission.give_up("stopped by radp/stop")
        return Reply(True, "Holding the present position.")

    def release(self, now: float) -> Reply:
        self._autostart = False
        if self._drive is None or self._mission is None:
            self._mission = self._fault = None
            return Reply(True, "Idle.")
        if not self._releasing:
            self._stopped = self._releasing = True
            self._mission.give_up("released: ramping to safe_effort")
            self._drive.release(self.safe_effort)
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
        self._joints, mission = joints, self._mission
        parked = mission is None or (mission.phase == "hold" and not mission.beyond)
        if mission is None or parked or self._stopped or self._fault is not None:
            return Reply(True, "The target is set. Call radp/start to go there.")
        return self._begin(now, learn=self._places.known is None)

    def retune(self, joints: Sequence[Joint], now: float) -> Reply:
        """Take the cost and ρ from `joints`, and solve again from the data in hand."""
        changed = retuned(self._joints, joints)
        if changed != self._joints and self._mission is not None:
            self._mission.retune(changed)
        self._joints = changed
        return Reply(True, "Changed.")

    def take_request(self, now: float) -> Request | None:
        """Return what should be sent to the learner now, if anything."""
        return self._places.take_request(now)

    def on_policy(self, policy: Policy, now: float) -> Reply:
        places = self._places
        reason = places.objection(policy, self._rate)
        if not reason and self._mission is not None:
            places.accept(policy)
            self._rejection = ""
            return self._mission.on_place(policy.place)
        self.reject(f"A policy was rejected: {reason}.")
        return Reply(False, self._rejection)

    def on_refusal(self, refusal: Refusal, now: float) -> None:
        if self._mission is not None and self._places.answers(refusal):
            self._rejection = ""
            self._mission.on_refusal(refusal)

    def reject(self, reason: str) -> None:
        """Note why something from the learner was not used. The present law keeps running."""
        self._rejection = reason

    def status(self, now: float) -> Status:
        mission, unstamped = self._mission, self._reader.unstamped
        exploration = mission.exploration if mission else None
        if self._fault is not None:
            cause = self._fault.cause
        else:
            cause = mission.cause if mission else self._obstacle(now) or "waiting for radp/start"
        return Status(
            phase=self.phase,
            run=self._places.run,
            cause=cause,
            refusal=self._rejection or (mission.refusal if mission else ""),
            rate=self._rate,
            lag=mission.place.figures.lag if mission and mission.place else None,
            round=exploration.round if exploration else 0,
            explored=mission.explored if mission else 0.0,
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
        drive = self._drive if self._drive and not self._drive.muted else self._close_loop()
        drive.retain()
        self._mission = Mission(self._joints, self._control, drive, self._places, learn)
        self._fault, self._rejection = None, ""
        self._autostart = self._stopped = self._releasing = False
        return Reply(True, f"Approaching the target. {self._mission.cause}".strip())

    def _close_loop(self) -> Drive:
        """Begin from the last holding torque, unless the joints have since moved from its pose."""
        assert self._state is not None
        last = self.safe_effort if self._fault else None
        if self._drive is not None:
            last = self._drive.last
            self._open_loop()
        guess, position = list(self._steady), self._state.position
        if self._left_at is not None and any(
            abs(angle - then) > 0.5 * scales.reach(joint)
            for joint, angle, then in zip(self._joints, position, self._left_at, strict=True)
        ):
            guess = last or self.safe_effort
        self._drive = Drive(self._joints, self._state, self._reader.period, guess, last)
        return self._drive

    def _open_loop(self) -> None:
        if self._drive is not None:
            self._steady, self._left_at = self._drive.steady, self._drive.senses.position
        self._drive, self._releasing = None, False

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
        self._places.open = None
        return self._command(self.safe_effort)

    def _command(self, torque: list[float]) -> Command:
        assert self._state is not None
        state = self._state
        return Command(state.stamp_ns, torque, state.position, self.phase, self._places.run)
