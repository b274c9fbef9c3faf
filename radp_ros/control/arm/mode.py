"""The kind of control for an arm with a description."""

import dataclasses
import math
from collections.abc import Mapping, Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.exchange import ArmExchange
from radp_ros.control.arm.knowledge import Knowledge, workspace
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.control.arm.supervisor import ArmSupervisor
from radp_ros.control.estimation.states import Reading, State
from radp_ros.control.messages import Phase, Reply
from radp_ros.control.operating_points import retuned
from radp_ros.description import Description
from radp_ros.dynamics.rigid_body.from_urdf import other_joints, prior_model
from radp_ros.dynamics.rigid_body.model import RigidBody, require_pinocchio
from radp_ros.planning.goal import Goal
from radp_ros.planning.request import Request
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings
from radp_ros.settings.arm_defaults import cannot_explore, with_description

_RATE_TOLERANCE = 1.25
"""The factor by which a rate may differ from a policy's. The delay margin covers that."""


class ArmMode:
    """It keeps the description, the policy and the holding torque from one start to the next."""

    def __init__(self, settings: Settings, saved: Policy | None) -> None:
        require_pinocchio()
        self.settings, self.exchange = settings, ArmExchange(saved)
        self.loop: ArmLoop | None = None
        self.supervisor: ArmSupervisor | None = None
        self.followed = False
        self._phase: Phase = "idle"
        self._known: Knowledge | None = None
        self._prior: RigidBody | None = None
        self._wanted: frozenset[str] = frozenset()
        self._others: dict[str, float] = {}
        self._target = {j.name: j.target for j in settings.joints if "target" not in j.derived}
        if settings.description is not None:
            self.describe(settings.description)

    def describe(self, description: Description) -> None:
        """Complete the settings, or raise `InputError`."""
        self.settings = with_description(self.settings, description)
        self._wanted = frozenset(other_joints(description, self.settings.names))
        self._known = self._prior = None
        self._model().new_dynamics()  # Pinocchio loads now, and not in the loop.

    def hear(self, reading: Reading) -> None:
        """Note the positions of joints that are not driven, yet bear on the arm."""
        if self._wanted:
            for name, position in zip(reading.names, reading.position, strict=False):
                if name in self._wanted and math.isfinite(position):
                    if name not in self._others and self._known is None:
                        self._prior = None
                    self._others[name] = position

    def obstacle(self, learn: bool) -> str:
        """Return why a start is not possible with these settings, or nothing."""
        return cannot_explore(self.settings) if learn or self.exchange.known is None else ""

    def objection(self, policy: Policy, rate: float) -> str:
        if policy.arm is None:
            return "it was learned with no description"
        learned = policy.arm.metrics.rate
        if not 1 / _RATE_TOLERANCE <= rate / learned <= _RATE_TOLERANCE:
            return f"it was learned at {learned:.0f} Hz, and states come at {rate:.0f} Hz"
        return ""

    def close_loop(
        self,
        joints: Sequence[Joint],
        state: State,
        period: float,
        guess: Sequence[float],
        last: list[float] | None,
        former: ArmLoop | None,
    ) -> ArmLoop:
        """After a gap, go on with what was known. After a release, begin afresh."""
        known, position = self._known, np.array(state.position)
        if known is None or former is None:
            known = self._known = Knowledge(self.settings, self._model(), self._others, period)
            self.exchange.task = self.exchange.task_of(known, "explored")
            saved = self.exchange.known
            if saved is not None and not self.objection(saved, 1 / period):
                assert saved.arm is not None
                known.set_policy(saved.arm)
                known.law.dynamics = known.dynamics_of(saved.arm.model)
            else:
                given = np.array([joint.initial_effort is not None for joint in joints])
                efforts = [joint.initial_effort or 0.0 for joint in joints]
                known.law.trim += given * (efforts - known.law.holding(position))
        self.loop = ArmLoop(known, state, period, last, moving=former is not None)
        return self.loop

    def begin(self, joints: tuple[Joint, ...], loop: ArmLoop, learn: bool) -> ArmSupervisor:
        self._forget_target()
        target = self._pose(self._target, loop.position) if self._target else None
        self.supervisor = ArmSupervisor(loop, self.exchange, target, learn)
        return self.supervisor

    @property
    def following(self) -> ArmLoop | None:
        return self.loop

    def follow(self, request: Request) -> Goal:
        assert self.loop is not None
        goal = self.loop.follower.submit(request)
        self.followed |= goal.state != "refused"
        return goal

    def review(self, phase: Phase) -> None:
        if phase == "fault" and self.loop is not None and self._phase != phase:
            self.loop.follower.stop("The controller has a fault.")
        self._phase = phase

    @property
    def target(self) -> tuple[float, ...]:
        """Where the arm is going."""
        if self.loop is None:
            return tuple(self._target.get(j.name, j.target) for j in self.settings.joints)
        return tuple(self.loop.follower.destination.tolist())

    def set_target(self, positions: Mapping[str, float], active: bool) -> Reply:
        """Move there in `run`. Otherwise go there once a policy runs."""
        joints, supervisor = self.settings.joints, self.supervisor
        for joint, lower, upper in zip(joints, *workspace(joints), strict=True):
            if not lower <= (angle := positions.get(joint.name, lower)) <= upper:
                return Reply(
                    False,
                    f"The target of {joint.name}, {angle:g} {joint.unit}, is outside its workspace "
                    f"({lower:g} to {upper:g} {joint.unit}).",
                )
        self._forget_target()
        wanted = {**self._target, **positions}
        if not active or supervisor is None or supervisor.parked or self.loop is None:
            self._target = wanted
            return Reply(True, "The target is set. Call radp/start to go there.")
        target = self._pose(wanted, self.loop.follower.destination)
        if supervisor.phase != "run":
            self._target, supervisor.target = wanted, target
            return Reply(True, "The target is set. The arm goes there once a policy runs.")
        if (goal := supervisor.move_to(target)).state == "refused":
            return Reply(False, goal.message)
        self._target = wanted
        return Reply(True, "Moving to the target.")

    def retune(self, joints: Sequence[Joint]) -> tuple[Joint, ...]:
        """Return the joints with the cost and ρ of `joints`, which may be incomplete."""
        pairs = zip(retuned(self.settings.joints, joints), joints, strict=True)
        changed = tuple(dataclasses.replace(ours, derived=new.derived) for ours, new in pairs)
        self.settings = dataclasses.replace(self.settings, joints=changed)
        if self.settings.description is not None:
            self.settings = with_description(self.settings, self.settings.description)
        if self._known is not None:
            self._known.joints = self.settings.joints
        return self.settings.joints

    def _forget_target(self) -> None:
        """Once a trajectory has been followed, no earlier target applies."""
        if self.followed:
            self._target, self.followed = {}, False

    def _pose(self, positions: Mapping[str, float], others: Array) -> Array:
        inside = np.clip(others, *workspace(self.settings.joints))
        pairs = zip(self.settings.names, inside.tolist(), strict=True)
        return np.array([positions.get(name, angle) for name, angle in pairs])

    def _model(self) -> RigidBody:
        settings, arm = self.settings, self.settings.arm
        assert settings.description is not None
        if self._prior is None:
            carried = bool(arm.gravity_compensated)
            self._prior = prior_model(
                settings.description, settings.names, arm.gravity, carried, self._others
            )
        return self._prior
