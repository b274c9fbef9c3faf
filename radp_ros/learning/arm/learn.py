"""From an arm's recordings to an accepted policy, for the learner node and `radp learn` alike."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.conditioning import stretches_of
from radp_ros.data.samples import Samples
from radp_ros.dynamics.rigid_body.fit import ArmFit, Rows, fit_arm
from radp_ros.dynamics.rigid_body.from_urdf import other_joints, prior_model
from radp_ros.dynamics.rigid_body.model import require_pinocchio
from radp_ros.dynamics.rigid_body.motion import arm_motion
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm import fit_checks
from radp_ros.learning.arm.acceptance import accept
from radp_ros.learning.arm.design import cost_of
from radp_ros.learning.arm.gains import iterate
from radp_ros.learning.arm.result import ArmResult
from radp_ros.learning.learn import NUMERICAL_FAILURES
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.task import ArmTask
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings, column
from radp_ros.text import listed

_NOTICEABLE_TILT = 1.0
"""Degrees. A smaller change of gravity's direction is not worth the user's attention."""


def learn_from_log(
    recordings: Sequence[Samples], settings: Settings, run: str = "log"
) -> ArmResult:
    """Return the policy of the described arm in `settings`, or raise `NotLearnable`."""
    assert settings.description is not None
    require_pinocchio()
    others = {
        name: float(np.nanmedian(samples.others[name]))
        for samples in recordings
        for name in other_joints(settings.description, settings.names)
        if samples.others and np.isfinite(samples.others.get(name, np.nan)).any()
    }
    compensated = bool(settings.arm.gravity_compensated)
    gravity = settings.arm.gravity
    prior = prior_model(settings.description, settings.names, gravity, compensated, others)
    lower, upper = (column(settings.joints, f"workspace_{end}") for end in ("lower", "upper"))
    task = ArmTask(prior, lower, upper, "log", settings.arm.payload_max)
    return learn_arm(recordings, settings.joints, task, run)


def learn_arm(
    recordings: Sequence[Samples],
    joints: Sequence[Joint],
    task: ArmTask,
    run: str = "log",
    running: ArmLaw | None = None,
) -> ArmResult:
    """Return the policy that the recordings support, or raise `NotLearnable`.

    `running` is the law that a refit has to beat.
    """
    require_pinocchio()
    try:
        with np.errstate(all="ignore"):  # Every check fails on a NaN.
            return _learn(recordings, joints, task, run, running)
    except NUMERICAL_FAILURES as error:
        message = f"the equations have no solution ({error}). Record richer motion."
        raise NotLearnable("excitation", message) from error


def _learn(
    recordings: Sequence[Samples],
    joints: Sequence[Joint],
    task: ArmTask,
    run: str,
    running: ArmLaw | None,
) -> ArmResult:
    stretches = _stretches(recordings, joints)
    task, joints = _bounded(task, joints, stretches)
    checks, partial = Checklist(), task.purpose in ("job", "refit")
    motion = arm_motion(stretches, task.prior.chain)
    fit_checks.require_motion(motion, task.prior.names, everywhere=not partial)
    fit = fit_arm(Rows(motion, task.prior), task.prior, column(joints, "max_effort"))
    quality = fit_checks.quality_of(fit, task.lower, task.upper, column(joints, "max_velocity"))
    fit_checks.check_prediction(checks, fit, quality)
    if task.purpose != "log":
        fit_checks.check_gravity(fit, task)
    if not partial:
        fit_checks.check_precision(checks, quality, joints)
    law = accept(checks, fit, quality, stretches, joints, task, run)
    cost = dataclasses.replace(cost_of(law.joints), effort=law.metrics.effort_weights)
    iterates = iterate(law.model.dynamics.linearise(law.target), cost)
    return ArmResult(
        policy=Policy(run, 0, (), law),
        time=motion.time,
        position=motion.position[:, list(law.model.chain.driven)],
        measured=fit.measured,
        predicted=fit.predicted,
        by_urdf=fit.by_urdf,
        held_out=fit.held_out,
        iterates=() if law.metrics.kept_initial else tuple(iterates),
        notes=tuple(_notes(fit, quality, task, law)),
    )


def _stretches(recordings: Sequence[Samples], joints: Sequence[Joint]) -> list[Samples]:
    """Return the gap-free stretches. Of a long log, motion counts wherever in the range it is."""
    spans = [joint.workspace or (joint.lower, joint.upper) for joint in joints]
    wide = [
        dataclasses.replace(joint, region_position=size, region_velocity=2 * size)
        for joint, (low, high) in zip(joints, spans, strict=True)
        for size in [max((high - low) / 2, np.pi)]
    ]
    return stretches_of(recordings, wide, np.mean(spans, axis=1))


def _bounded(
    task: ArmTask, joints: Sequence[Joint], stretches: Sequence[Samples]
) -> tuple[ArmTask, tuple[Joint, ...]]:
    """Give the samples' range to a workspace that is not set, and keep derived targets inside."""
    positions = np.concatenate([stretch.position for stretch in stretches])
    limits = column(joints, "lower"), column(joints, "upper")
    lower = np.where(np.isnan(task.lower), np.clip(positions.min(axis=0), *limits), task.lower)
    upper = np.where(np.isnan(task.upper), np.clip(positions.max(axis=0), *limits), task.upper)
    placed = tuple(
        dataclasses.replace(joint, target=float(middle))
        if unset and "target" in joint.derived
        else joint
        for joint, middle, unset in zip(
            joints, (lower + upper) / 2, np.isnan(task.lower), strict=True
        )
    )
    return dataclasses.replace(task, lower=lower, upper=upper), placed


def _notes(fit: ArmFit, quality: fit_checks.FitQuality, task: ArmTask, law: ArmLaw) -> list[str]:
    """Return where the data differ from what the user said, and where they fall short."""
    notes, theirs, ours = [], task.prior, fit.model
    if (ours.carried is None) != (theirs.carried is None):
        notes.append(
            "The commands hold the arm's whole weight. Run it with gravity_compensated: false."
            if ours.carried is None
            else "The driver carries the arm's weight. Run it with gravity_compensated: true."
        )
    if (tilt := _degrees(ours.gravity, theirs.gravity)) > _NOTICEABLE_TILT:
        found = ", ".join(f"{pull:.2f}" for pull in ours.gravity)
        notes.append(
            f"The data put gravity {tilt:.0f}° from the configured direction. If the base is "
            f"tilted, set gravity: [{found}] for the first command."
        )
    if left_out := fit_checks.unexcited(ours.names, quality.excited):
        notes.append(f"The motion left out {listed(left_out)}. There the model is as it was.")
    vague = [name for name, spare in zip(ours.names, quality.spare_inertia, strict=True) if spare]
    if vague and not law.metrics.kept_initial:
        notes.append(
            f"The inertia of {listed(vague)} is known only roughly, so the gains there are "
            "cautious. Harder accelerations would show it better."
        )
    return notes


def _degrees(first: Array, second: Array) -> float:
    return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second)), first @ second)))
