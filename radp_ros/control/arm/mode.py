"""The kind of control for an arm with a description."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from radp_ros.arrays import Array
from radp_ros.control.arm.bounds import workspace
from radp_ros.control.arm.exchange import ArmExchange
from radp_ros.control.arm.knowledge import Knowledge
from radp_ros.control.arm.loop import ArmLoop
from radp_ros.control.arm.plan import ExplorationPlan
from radp_ros.control.arm.supervisor import ArmSupervisor
from radp_ros.control.estimation.states import Reading, State
from radp_ros.control.messages import Payload, Phase, Reply
from radp_ros.control.operating_points import retuned
from radp_ros.description import Description
from radp_ros.dynamics.rigid_body.from_urdf import other_joints, prior_model
from radp_ros.dynamics.rigid_body.model import RigidBody, require_pinocchio
from radp_ros.planning.collision import load_scene
from radp_ros.planning.goal import Goal
from radp_ros.planning.request import Request
from radp_ros.policy.arm.misfit import arm_misfit
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings, column
from radp_ros.settings.arm_defaults import cannot_explore, lacks_gains, with_description

if TYPE_CHECKING:
    from radp_ros.planning.collision.scene import Scene

_RATE_TOLERANCE = 1.25
"""The factor by which a rate may differ from a policy's. The delay margin covers that."""


class ArmMode:
    """It keeps the description, the policy and the holding torque from one start to the next.

    `plan` is the exploration that was last previewed or begun.
    """

    def __init__(self, settings: Settings, saved: Policy | None) -> None:
        require_pinocchio()
        self.settings, self.exchange = settings, ArmExchange(saved)
        self.loop: ArmLoop | None = None
        self.supervisor: ArmSupervisor | None = None
        self.plan: ExplorationPlan | None = None
        self._unchecked: tuple[str, ...] = ()
        self.followed = self._previewed = False
        self._scene: Scene | None = None
        self._weigher: ArmSupervisor | None = None
        self._known: Knowledge | None = None
        self._prior: RigidBody | None = None
        self._wanted: frozenset[str] = frozenset()
        self._others: dict[str, float] = {}
        self._target = {j.name: j.target for j in settings.joints if "target" not in j.derived}
        if settings.description is not None:
            self.describe(settings.description)

    def describe(self, description: Description) -> None:
        """Complete the settings, or raise `InputError`."""
        settings = with_description(self.settings, description)
        lower, upper = workspace(settings.joints)
        space = settings.scene, (lower, upper), self._others
        scene, warnings = load_scene(description, settings.names, *space)
        self.settings, self._scene, self._unchecked = settings, scene, tuple(warnings)
        self._wanted = frozenset(other_joints(description, self.settings.names))
        self._known = self._prior = self.plan = None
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
        if not learn and self.exchange.known is not None:
            return ""
        return (lacks_gains if self.settings.arm.from_job else cannot_explore)(self.settings)

    def objection(self, policy: Policy, rate: float) -> str:
        if policy.arm is None:
            return "it was learned with no description"
        learned = policy.arm.metrics.rate
        if not 1 / _RATE_TOLERANCE <= rate / learned <= _RATE_TOLERANCE:
            return f"it was learned at {learned:.0f} Hz, and states come at {rate:.0f} Hz"
        joints, most = self.settings.joints, self.settings.arm.payload_max
        lower, upper = column(joints, "workspace_lower"), column(joints, "workspace_upper")
        return arm_misfit(policy.arm, self._model(), lower, upper, most) or ""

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
            known = Knowledge(self.settings, self._model(), self._scene, self._others, period)
            self._known, saved = known, self.exchange.known
            if saved is not None and not self.objection(saved, 1 / period):
                known.set_policy(saved.arm)
                if known.must_measure(saved):
                    known.set_policy(None)
            else:
                given = np.array([joint.initial_effort is not None for joint in joints])
                efforts = [joint.initial_effort or 0.0 for joint in joints]
                known.law.trim += given * (efforts - known.law.holding(position))
            self.exchange.task = self.exchange.task_of(known, "explored")
        self.loop = ArmLoop(known, state, period, last, former)
        return self.loop

    def begin(self, joints: tuple[Joint, ...], loop: ArmLoop, learn: bool) -> ArmSupervisor:
        self._forget_target()
        target = self._pose(self._target, loop.position) if self._target else None
        supervisor = self._supervise(loop)
        supervisor.run(target, learn, lambda: self._plan_from(loop.follower.destination))
        return supervisor

    def guide(self, loop: ArmLoop) -> ArmSupervisor:
        self._target = {}  # The user puts the arm where it is to be.
        supervisor = self._supervise(loop)
        supervisor.guide()
        return supervisor

    def unguidable(self) -> str:
        """Return why the arm's weight is not known well enough to let go of it, or nothing."""
        settings = self.settings
        assert settings.description is not None
        if settings.description.has_masses(settings.names):
            return ""
        if self._known.policy if self._known else self.exchange.known:
            return ""
        if settings.arm.gravity_compensated:
            return lacks_gains(settings)
        return f"{settings.description.source} has no masses, and none have been learned yet"

    def shown(self) -> str:
        """Return the range through which the arm has been guided, if it is being guided."""
        if self.loop is None or (guide := self.loop.guide) is None:
            return ""
        ranges = zip(self.settings.names, guide.lowest, guide.highest, strict=True)
        return " It was guided through:" + "".join(
            f"\n{name}: {{workspace: {{lower: {low:.3f}, upper: {high:.3f}}}}}"
            for name, low, high in ranges
        )

    def weigh(self) -> Reply:
        """Begin to weigh the payload. The phase must be `run`."""
        loop, supervisor = self.loop, self.supervisor
        assert loop is not None and supervisor is not None
        if not self.settings.arm.payload_max:
            return Reply(False, "Set payload.max, the heaviest payload in kg, in order to weigh.")
        if loop.known.policy is None:
            return Reply(False, "Weighing needs a policy, and none has been accepted yet.")
        if supervisor.weighing or not loop.resting:
            return Reply(False, "The arm is moving. Weigh once it has come to rest.")
        supervisor.weigh()
        self._weigher = supervisor
        return Reply(True, "Weighing. Each joint moves a little, for 3 s.")

    def preview(self, position: Array) -> Reply:
        """Plan the exploration from here, for the next start."""
        if lack := cannot_explore(self.settings):
            return Reply(False, f"Cannot plan: {lack}.")
        self._plan_from(position)
        self._previewed = True
        return Reply(True, "Planning the exploration.")

    @property
    def warnings(self) -> tuple[str, ...]:
        refusal = self.plan.refusal if self.plan is not None and self._previewed else ""
        unchecked = tuple(self._scene.warnings) if self._scene else self._unchecked
        return unchecked + (f"The arm cannot explore. {refusal}",) * bool(refusal)

    @property
    def payload(self) -> Payload | None:
        known, description = self._known, self.settings.description
        if known is None or known.observer is None or not self.settings.arm.payload_max:
            return None
        assert description is not None
        (mass, *moment), chain = known.observer.payload.tolist(), known.prior.chain
        x, y, z = (part / mass if mass > 0 else 0.0 for part in moment)
        return Payload(mass, (x, y, z), description.joint(chain.names[chain.tip]).child)

    @property
    def weighed(self) -> Reply | None:
        return self._weigher.weighed if self._weigher else None

    @property
    def previewed(self) -> Reply | None:
        """None while a preview is being planned."""
        if (plan := self.plan) is None or not self._previewed:
            return Reply(False, "The preview was overtaken by a start or a new description.")
        if plan.path is None:
            return Reply(False, f"The arm cannot explore. {plan.refusal}") if plan.done else None
        return Reply(True, f"Planned {plan.path.end:.0f} s. Nothing moves until radp/start.")

    @property
    def external_torque(self) -> list[float] | None:
        observer = self._known and self._known.observer
        return observer.external.tolist() if observer else None

    @property
    def following(self) -> ArmLoop | None:
        return self.loop

    def follow(self, request: Request) -> Goal:
        assert self.loop is not None and self.supervisor is not None
        if self.supervisor.weighing:
            return Goal.refused("The payload is being weighed.")
        goal = self.loop.follower.submit(request)
        self.followed |= goal.state != "refused"
        return goal

    def review(self, phase: Phase) -> None:
        if phase == "fault" and self.supervisor is not None and not self.supervisor.parked:
            self.supervisor.give_up("there is a fault")
        if self.plan is not None and self._previewed and not self.plan.done:
            self.plan.work()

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
        if supervisor.weighing:
            return Reply(False, "The payload is being weighed.")
        if (goal := supervisor.move_to(target)).state == "refused":
            return Reply(False, goal.message)
        self._target = wanted
        return Reply(True, "Moving to the target, if the way is clear.")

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

    def _supervise(self, loop: ArmLoop) -> ArmSupervisor:
        if self.supervisor is not None:
            self.supervisor.give_up("the controller was started again")
        self.supervisor = ArmSupervisor(loop, self.exchange)
        return self.supervisor

    def _plan_from(self, position: Array) -> ExplorationPlan:
        """Return the plan that was previewed, if the arm still stands at its start."""
        if self.plan is None or not (self._previewed and self.plan.starts_at(position)):
            dynamics = self._model().new_dynamics()
            dynamics.set_others(self._others)
            self.plan = ExplorationPlan(self.settings, dynamics, self._scene, position)
        self._previewed = False
        return self.plan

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
