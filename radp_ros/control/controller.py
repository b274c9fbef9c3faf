"""What to command now. States, calls and the time come in as plain values.

`on_state` is the control loop, and does as little as it can. `on_tick` does the rest, and must be
called about every 10 ms, whether states come or not.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from radp_ros.control import scales
from radp_ros.control.arm.mode import ArmMode
from radp_ros.control.estimation.states import Reading, State, StateReader
from radp_ros.control.following import LocalMode
from radp_ros.control.machine import Active, Blind, Closed, Faulted, Idle, Releasing, Stopped
from radp_ros.control.messages import Command, Fault, Payload, Phase, Reaction, Reply, Status
from radp_ros.control.operating_points import Completion, Job, retuned
from radp_ros.control.protocols import Loop, Mode
from radp_ros.control.safety.limits import SLACK, outside
from radp_ros.description import Description
from radp_ros.errors import InputError
from radp_ros.planning import request as trajectories
from radp_ros.planning.follower import Tracking
from radp_ros.planning.goal import Goal
from radp_ros.planning.trajectory import Trajectory
from radp_ros.policy.exchange import Refusal, Request
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings
from radp_ros.text import listed

_TIMEOUT = 0.08  # s. Longer than a busy computer's hiccups, and a falling arm drops only 3 cm.
_FIRST_STATES = 12  # States in a row, from which the rate is known well enough to start.
_TRUST_AFTER = 0.3  # s without an impossible state. A second publisher at 10 Hz would have shown.
_COARSEST = 0.4  # The longest period, in rad of the region's frequency: 16 states in a swing.
_LATCHED = "A fault is latched. Remove its cause and call radp/start."
_NO_DESCRIPTION = "This needs the arm's URDF. Set `description_topic` or `description_file`."


class Controller:
    """`has_learner` is for the caller to keep true. It only changes the advice.

    `complete` adds a measured response to a policy from a log; see `take_job`.
    """

    def __init__(
        self, settings: Settings, saved: Policy | None = None, complete: Completion | None = None
    ) -> None:
        self._arm = ArmMode(settings, saved) if settings.described else None
        self._mode: Mode[Any] = self._arm or LocalMode(settings, saved)
        self.settings = settings
        self._joints = settings.joints
        self._control = settings.control
        self._reader = StateReader(settings)
        self._exchange = self._mode.exchange
        self._exchange.complete = complete
        self.machine: Idle | Closed | Blind = Idle(settings.control.autostart)
        self._state: State | None = None
        self._state_at, self._ticked_at = -math.inf, math.inf
        self._surplus = False
        self.has_learner = True
        self._in_a_row = 0
        self._steady = [joint.initial_effort or 0.0 for joint in self._joints]
        self._former: Loop | None = None
        self._rejection = ""

    @property
    def phase(self) -> Phase:
        if isinstance(self.machine, Idle):
            return "idle"
        return "fault" if self._fault else self.machine.supervisor.phase

    @property
    def policy(self) -> Policy | None:
        """All that has been learned; its active operating point is the last one accepted."""
        return self._exchange.known

    @property
    def safe_effort(self) -> list[float]:
        """What goes out when feedback is lost."""
        steady = self.machine.loop.steady if isinstance(self.machine, Closed) else self._steady
        return [
            torque if joint.safe_effort is None else joint.safe_effort
            for joint, torque in zip(self._joints, steady, strict=True)
        ]

    @property
    def tracking(self) -> Tracking | None:
        """The reference, the state and the command of the last sample, if there is a reference."""
        following = self._mode.following
        return following.tracking if following and isinstance(self.machine, Closed) else None

    @property
    def payload(self) -> Payload | None:
        """What the arm holds, while a policy runs with `payload.max`."""
        return self._arm.payload if self._arm and isinstance(self.machine, Closed) else None

    @property
    def external_torque(self) -> list[float] | None:
        """What neither an arm's policy nor its payload explains."""
        return self._arm.external_torque if self._arm and isinstance(self.machine, Closed) else None

    @property
    def weighed(self) -> Reply | None:
        """The result of the last `weigh`, once it is done."""
        return self._arm.weighed if self._arm else None

    @property
    def previewed(self) -> Reply | None:
        """The result of the last `preview`, once it is done."""
        return self._arm.previewed if self._arm else None

    @property
    def exploration_path(self) -> Trajectory | None:
        """The path that was last previewed or begun, once it is planned."""
        return self._arm.plan.path if self._arm and self._arm.plan else None

    def on_description(self, description: Description) -> Reply:
        """Take the robot's URDF, which completes `settings`."""
        known = self.settings.description
        if self._arm is None:
            return Reply(False, "The configuration asks for no description.")
        if known is not None and known.text == description.text:
            return Reply(True, "That is the present description.")
        if not isinstance(self.machine, Idle):
            return Reply(False, "A new description is ignored until radp/release. Send it again.")
        try:
            self._arm.describe(description)
        except InputError as error:
            self._rejection = f"The description was rejected: {error}"
            return Reply(False, self._rejection)
        self.settings, self._rejection = self._arm.settings, ""
        self._joints, self._reader = self.settings.joints, StateReader(self.settings)
        self._state = None
        return Reply(True, "The description is accepted.")

    def on_state(self, reading: Reading, now: float) -> Command | None:
        """Return the answer to a driver's message, if it needs one. `now` is its arrival, in s."""
        if self._arm is not None:
            if self.settings.description is None:
                return None
            self._arm.hear(reading)
        state = self._reader.read(reading, now)
        if state is None:
            if self._reader.trouble_at != now:
                return None
            self._in_a_row = 0
            # Beside sound states, it is a second publisher's, and the driver expects no answer.
            alone = now - self._state_at > 2 * self._reader.period
            sent = self._go_blind(Fault(self._reader.trouble))
            return self._answer_blind() if sent is None and alone else sent
        self._in_a_row = 1 if self._is_stale(now) else self._in_a_row + 1
        self._state, self._state_at = state, now
        if not isinstance(self.machine, Closed):
            return self._answer_blind()
        torque = self.machine.loop.torque(state, self._reader.timing)
        if not math.isfinite(sum(torque)):
            return self._go_blind(Fault("the law gave a torque that is not finite", Reaction.OPEN))
        return self._command(torque)

    def prepare(self) -> None:
        """Use the wait for the next state to shorten its answer. Calling this is optional."""
        if self._arm and self._arm.loop and isinstance(self.machine, Closed):
            self._arm.loop.prepare()

    def on_tick(self, now: float) -> Command | None:
        """Watch the states and move through the phases. A command returned must go out at once."""
        command = self._supervise(now)
        self._mode.review(self.phase)
        return command

    def _supervise(self, now: float) -> Command | None:
        machine, stall, self._ticked_at = self.machine, now - self._ticked_at, now
        if isinstance(machine, Blind):
            self._while_blind(machine, now)
            return None
        if isinstance(machine, Idle):
            if machine.autostart:
                self.start(now)
            return None
        if self._is_stale(now):
            cause = self._reader.missing(now, self._timeout)
            if stall > self._timeout / 2:
                cause = (
                    f"the controller itself stalled for {stall * 1e3:.0f} ms, so its states are "
                    "stale. Lighten the computer's load, or raise `state_timeout`"
                )
            return self._go_blind(Fault(cause))
        fault = machine.loop.review()
        if fault is None and isinstance(machine, Active):
            fault = machine.supervisor.review(self._rate)
        if machine.loop.released:
            self._steady, self._former, self.machine = self.safe_effort, None, Idle()
        return None if fault is None else self.trip(fault, now)

    def trip(self, fault: Fault, now: float) -> Command | None:
        """Stop all joints. A command returned must go out at once."""
        machine, names = self.machine, [joint.name for joint in self._joints]
        opens = fault.reaction in (Reaction.OPEN, Reaction.OPEN_UNTIL_MOVED)
        if not isinstance(machine, Closed) or (opens and (len(names) == 1 or not fault.joint)):
            return self._go_blind(fault)
        if fault.reaction is Reaction.FALL_BACK:
            machine.loop.distrust()
        first = self._fault
        if first is None or (opens and first.joint is None) or fault.proven > first.proven:
            machine.supervisor.give_up(fault.cause)
            if fault.reaction is not Reaction.FALL_BACK:
                kind = Releasing if isinstance(machine, Releasing) else Faulted
                self.machine = kind(machine.loop, machine.supervisor, fault)
        machine.loop.react(fault, self.safe_effort)
        return None

    def start(self, now: float) -> Reply:
        """Go to the target, and run what is known there. With nothing learned yet, explore."""
        if self.phase not in ("idle", "hold", "fault"):
            return Reply(False, f"Already in {self.phase}. Call radp/stop or radp/relearn.")
        return self._begin(now, learn=False)

    def relearn(self, now: float) -> Reply:
        if self._fault:
            return Reply(False, _LATCHED)
        return self._begin(now, learn=True)

    def stop(self, now: float) -> Reply:
        machine = self.machine
        if isinstance(machine, Idle):
            self.machine = Idle()
        if not isinstance(machine, Active | Stopped | Releasing):
            return Reply(True, f"Already stopped, in {self.phase}.")
        loop, supervisor, fault = machine.loop, machine.supervisor, self._fault
        shown = self._arm.shown() if self._arm else ""
        loop.retain()
        supervisor.give_up("stopped by radp/stop")
        self.machine = Faulted(loop, supervisor, fault) if fault else Stopped(loop, supervisor)
        return Reply(True, f"Holding the present position.{shown}")

    def release(self, now: float) -> Reply:
        machine = self.machine
        if not isinstance(machine, Closed):
            self.machine = Idle()
            return Reply(True, "Idle.")
        if not isinstance(machine, Releasing):
            machine.supervisor.give_up("released: ramping to safe_effort")
            machine.loop.release(self.safe_effort)
            self.machine = Releasing(machine.loop, machine.supervisor, self._fault)
        return Reply(True, "Ramping to safe_effort, then idle.")

    def guide(self, now: float) -> Reply:
        """Make an arm weightless, until `stop`."""
        if self._arm is None:
            return Reply(False, _NO_DESCRIPTION)
        if self._fault:
            return Reply(False, _LATCHED)
        if obstacle := self._obstacle(now) or self._arm.unguidable():
            return Reply(False, f"Cannot guide: {obstacle}.")
        loop = self._sound_loop()
        self.machine = Active(loop, self._arm.guide(loop))
        return Reply(True, "The arm comes to rest, and is then weightless until radp/stop.")

    def weigh(self, now: float) -> Reply:
        """Begin to weigh an arm's payload. The result comes as `weighed`."""
        if self._arm is None:
            return Reply(False, _NO_DESCRIPTION)
        if self.phase != "run":
            return Reply(False, f"Payloads are weighed in `run`, and this is `{self.phase}`.")
        return self._arm.weigh()

    def preview(self, now: float) -> Reply:
        """Plan an arm's exploration without moving. The result comes as `exploration_path`."""
        if self._arm is None:
            return Reply(False, _NO_DESCRIPTION)
        if self.phase not in ("idle", "hold"):
            return Reply(False, f"Preview in `idle` or `hold`; this is `{self.phase}`.")
        if obstacle := self._obstacle(now):
            return Reply(False, f"Cannot plan: {obstacle}.")
        assert self._state is not None
        return self._arm.preview(np.array(self._state.position))

    def set_target(self, positions: Mapping[str, float], now: float) -> Reply:
        """Take new targets by name. Joints that are stopped stay so until `start`."""
        names = [joint.name for joint in self._joints]
        if unknown := [name for name in positions if name not in names]:
            return Reply(False, f"There is no joint {listed(unknown)}, only {listed(names)}.")
        if self._arm is not None:
            return self._arm.set_target(positions, isinstance(self.machine, Active))
        joints = tuple(
            replace(joint, target=float(positions.get(joint.name, joint.target)))
            for joint in self._joints
        )
        if cause := outside(joints, [joint.target for joint in joints], -1e-12):
            return Reply(False, f"The target of {cause}.")
        if joints == self._joints and not self._mode.followed:
            return Reply(True, "That is the present target.")
        self._joints = joints
        if not isinstance(self.machine, Active) or self.machine.supervisor.parked:
            return Reply(True, "The target is set. Call radp/start to go there.")
        return self._begin(now, learn=False)

    def follow(self, request: trajectories.Request) -> Goal:
        """Check a trajectory, and follow it in place of the present one if it passes."""
        if self.phase != "run":
            return Goal.refused(f"Trajectories are followed in `run`, and this is `{self.phase}`.")
        return self._mode.follow(request)

    def cancel(self, goal: Goal) -> None:
        """End a goal. If it is being followed, come to rest."""
        if self._mode.following is not None:
            self._mode.following.follower.cancel(goal)

    def retune(self, joints: Sequence[Joint], now: float) -> Reply:
        """Take the cost and ρ from `joints`, and solve again from the data in hand."""
        changed = self._arm.retune(joints) if self._arm else retuned(self._joints, joints)
        if changed != self._joints and isinstance(self.machine, Active):
            self.machine.supervisor.retune(changed)
        self._joints = changed
        return Reply(True, "Changed.")

    def take_request(self, now: float) -> Request | None:
        """Return what should be sent to the learner now, if anything."""
        return self._exchange.take_request(now)

    def take_job(self) -> Job | None:
        """Return slow work that needs no learner, once. Run it off the control loop, and pass its
        result to `on_policy` or `on_refusal`. A policy that is then accepted should be saved."""
        return self._exchange.take_job()

    def on_policy(self, policy: Policy, now: float) -> Reply:
        reason = self._exchange.objection(policy) or self._mode.objection(policy, self._rate)
        if not reason and isinstance(self.machine, Active):
            self._exchange.accept(policy)
            self._rejection = ""
            reply = self.machine.supervisor.on_policy(policy)
            self._mode.review(self.phase)
            return reply
        self.reject(f"A policy was rejected: {reason}.")
        return Reply(False, self._rejection)

    def on_refusal(self, refusal: Refusal, now: float) -> None:
        if isinstance(self.machine, Active) and self._exchange.answers(refusal):
            self._rejection = ""
            self.machine.supervisor.on_refusal(refusal)

    def reject(self, reason: str) -> None:
        """Note why something from the learner was not used. The present law keeps running."""
        self._rejection = reason

    def status(self, now: float) -> Status:
        if isinstance(self.machine, Idle):
            status = Status(
                "idle", self._obstacle(now) or self._unready(False) or "waiting for radp/start"
            )
        else:
            status = self.machine.supervisor.status()
        unstamped = ("the states have no stamps, so their arrival times are used",)
        unchecked = self._arm.warnings if self._arm else ()
        return replace(
            status,
            phase=self.phase,
            cause=self._advised(self._fault.cause if self._fault else status.cause),
            refusal=self._rejection or status.refusal,
            run=self._exchange.run,
            rate=self._rate,
            target=self._arm.target if self._arm else tuple(j.target for j in self._joints),
            warnings=status.warnings + unstamped * self._reader.unstamped + unchecked,
        )

    @property
    def _fault(self) -> Fault | None:
        return getattr(self.machine, "fault", None)

    @property
    def _rate(self) -> float:
        return 1 / self._reader.period if self._reader.period else 0.0

    @property
    def _timeout(self) -> float:
        return self._control.state_timeout or max(_TIMEOUT, 4 * self._reader.period)

    def _is_stale(self, now: float) -> bool:
        return now - self._state_at > self._timeout

    def _obstacle(self, now: float) -> str:
        """Return why the loop cannot be closed now, or nothing."""
        if not self.settings.complete:
            return f"waiting for the robot's description on {self.settings.arm.description_topic}"
        if now - self._reader.trouble_at < _TRUST_AFTER:
            return self._reader.trouble
        if self._state is None or self._is_stale(now):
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
        cause = outside(self._joints, self._state.position, SLACK)
        return cause and f"{cause}. Move it inside by hand, or correct the limits"

    def _unready(self, learn: bool) -> str:
        """Return what the settings lack, or why what has been learned must not run; or nothing."""
        known = self._exchange.known
        if learn or known is None or not (reason := self._mode.objection(known, self._rate)):
            return self._mode.obstacle(learn)
        if not self._reader.steady:
            return "waiting for a steady stream of joint states"
        return f"the policy does not fit: {reason}. Correct that, or call radp/relearn"

    def _advised(self, text: str) -> str:
        needs = "radp/relearn after starting learner_node, which is not running"
        return text if self.has_learner else text.replace("radp/relearn", needs)

    def _begin(self, now: float, learn: bool) -> Reply:
        if obstacle := self._obstacle(now) or self._unready(learn):
            return Reply(False, f"Cannot start: {self._advised(obstacle)}.")
        loop = self._sound_loop()
        supervisor = self._mode.begin(self._joints, loop, learn)
        self.machine, self._rejection = Active(loop, supervisor), ""
        return Reply(True, f"Approaching the target. {supervisor.status().cause}".strip())

    def _sound_loop(self) -> Any:
        """Return the mode's loop, closed anew unless it has feedback on every joint."""
        machine = self.machine
        sound = isinstance(machine, Closed) and not machine.loop.muted
        loop = machine.loop if isinstance(machine, Closed) and sound else self._close_loop()
        loop.retain()
        return loop

    def _close_loop(self) -> Loop:
        """Begin from the last holding torque, unless the joints have since moved from its pose."""
        assert self._state is not None
        last = self.safe_effort if self._fault else None
        if isinstance(self.machine, Closed):
            last = self.machine.loop.last
            self._remember(self.machine.loop)
        guess, position, former = list(self._steady), self._state.position, self._former
        left_at = former.estimator.position if former else position
        triples = zip(self._joints, position, left_at, strict=True)
        if any(abs(angle - then) > 0.5 * scales.reach(joint) for joint, angle, then in triples):
            guess = last or self.safe_effort
        period = self._reader.period
        return self._mode.close_loop(self._joints, self._state, period, guess, last, former)

    def _remember(self, loop: Loop) -> None:
        self._steady, self._former = loop.steady, loop

    def _while_blind(self, blind: Blind, now: float) -> None:
        trusted = now - self._reader.trouble_at > _TRUST_AFTER and self._in_a_row > 2
        if blind.fault.reaction is Reaction.OPEN_UNTIL_MOVED and self._state and self._former:
            trusted &= self._state.position != self._former.estimator.position
        if trusted and not self._is_stale(now) and blind.fault.reaction is not Reaction.OPEN:
            self.machine = Faulted(self._close_loop(), blind.supervisor, blind.fault)

    def _go_blind(self, fault: Fault) -> Command | None:
        """Open the loop, with one command. The first fault is kept, unless this asks for more."""
        machine, first = self.machine, self._fault
        if isinstance(machine, Idle):
            return None
        if first and (fault.reaction is Reaction.HOLD or first.reaction is Reaction.OPEN):
            fault = first
        self.machine, self._exchange.open = Blind(machine.supervisor, fault), None
        if isinstance(machine, Blind):
            return None
        self._remember(machine.loop)
        self._surplus = True
        return self._command(self.safe_effort)

    def _answer_blind(self) -> Command | None:
        """Some drivers take one command per state from a queue, where a surplus is lasting lag.

        So the command that opened the loop counts as the answer to the next state.
        """
        surplus, self._surplus = self._surplus, False
        return None if surplus or not self._fault else self._command(self.safe_effort)

    def _command(self, torque: list[float]) -> Command:
        state = self._state
        assert state is not None
        return Command(state.stamp_ns, torque, state.position, self.phase, self._exchange.run)
