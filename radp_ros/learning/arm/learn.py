"""From an arm's recordings to an accepted policy, for the learner node and `radp learn` alike."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.bursts import burst_notes
from radp_ros.data.conditioning import sample_period, stretches_of
from radp_ros.data.samples import Samples
from radp_ros.dynamics.frequency.estimate import measure, unmeasured
from radp_ros.dynamics.frequency.response import FrequencyResponse
from radp_ros.dynamics.rigid_body.fit import ArmFit, Rows, fit_arm, strengths_of
from radp_ros.dynamics.rigid_body.from_urdf import other_joints, prior_model
from radp_ros.dynamics.rigid_body.model import RigidBody, require_pinocchio
from radp_ros.dynamics.rigid_body.motion import arm_motion, window_against
from radp_ros.dynamics.rigid_body.parameters import belief_about
from radp_ros.dynamics.rigid_body.payloads import without_payloads
from radp_ros.dynamics.rigid_body.springs import fit_softness
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm import fit_checks, refit
from radp_ros.learning.arm.acceptance import Feedback, check_margins, feedback_for, feedback_for_job
from radp_ros.learning.arm.design import cost_of
from radp_ros.learning.arm.gains import iterate
from radp_ros.learning.arm.result import ArmResult
from radp_ros.learning.arm.stability import Link
from radp_ros.learning.validation.checklist import Checklist, numerical_failure_refused
from radp_ros.policy.arm.law import ArmLaw
from radp_ros.policy.arm.metrics import ArmMetrics
from radp_ros.policy.arm.notes import notes
from radp_ros.policy.arm.task import ArmTask
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings, column
from radp_ros.text import listed

_NOTICEABLE_TILT = 1.0
"""Degrees. A smaller change of gravity's direction is not worth the user's attention."""
_WIDER = 1.25
"""A window that is wider by less than this is not worth a second fit."""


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
    result = learn_arm(recordings, settings.joints, task, run)
    return result.answering(run, 0, settings.arm.description_file)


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
    with numerical_failure_refused():
        return _learn(recordings, joints, task, run, running)


def _learn(
    recordings: Sequence[Samples],
    joints: Sequence[Joint],
    task: ArmTask,
    run: str,
    running: ArmLaw | None,
) -> ArmResult:
    stretches = _stretches(recordings, joints)
    if task.purpose in ("refit", "measure") and running is None:
        message = "the learner has not heard the running policy. Call radp/relearn."
        raise NotLearnable("settings", message, retry=False)
    # A job goes on adding to what a job has taught.
    continued = (
        task.purpose == "job" and running and running.metrics.from_job and running.source == run
    )
    earlier = running if continued or task.purpose in ("refit", "measure") else None
    partial = task.purpose == "job" or (earlier is not None and earlier.metrics.from_job)
    task, joints = _bounded(task, joints, stretches)
    motion = arm_motion(stretches, task.prior.chain, earlier.metrics.window if earlier else 0.0)
    fit_checks.require_motion(motion, task.prior.names, everywhere=not (partial or earlier))
    rows = _of_empty_arm(Rows(motion, task.prior), joints, task, earlier)
    if earlier is not None and not partial:
        return _revised(rows, stretches, earlier, task)
    checks, (fit, responses) = Checklist(), _fitted(rows, stretches, joints, task)
    resonance = min(response.resonance or np.inf for response in responses)
    if window_against(resonance) > _WIDER * motion.width:  # The ringing has biased that fit.
        motion = arm_motion(stretches, task.prior.chain, window_against(resonance))
        rows = _of_empty_arm(Rows(motion, task.prior), joints, task, earlier)
        fit, responses = _fitted(rows, stretches, joints, task)
    quality = fit_checks.quality_of(fit, task.lower, task.upper, column(joints, "max_velocity"))
    fit_checks.check_prediction(checks, fit, quality)
    if task.purpose != "log":
        fit_checks.check_gravity(fit, task)
    if earlier is not None:
        refit.check_improvement(checks, fit, rows, earlier, 1.0 if continued else refit.BETTER)
    if partial:
        fit_checks.check_beats_urdf(checks, quality)
    else:
        fit_checks.check_precision(checks, quality, joints)
    link = _link(stretches, fit.model, max(fit.lag, 0.0), quality.spare_inertia, responses)
    design = checks.passed, fit.model, link, motion.noise, joints, task
    feedback = feedback_for(*design) if not partial else feedback_for_job(*design, quality.complete)
    law = _law(fit, quality, feedback, task, run, partial)
    said = *burst_notes(recordings), *_surprises(fit, quality, task, law), *notes(law)
    return _result(law, fit, said)


def _fitted(
    rows: Rows, stretches: Sequence[Samples], joints: Sequence[Joint], task: ArmTask
) -> tuple[ArmFit, tuple[FrequencyResponse, ...]]:
    fit = fit_arm(rows, task.prior, column(joints, "max_effort"))
    if task.payload_max and task.purpose in ("job", "refit"):
        # The model is the empty arm's, so the torque of a load would pass for a resonance.
        return fit, (unmeasured(rows.motion.period),) * len(joints)
    return fit, measure(stretches, fit.model.dynamics, max(fit.lag, 0.0))


def _link(
    stretches: Sequence[Samples],
    model: RigidBody,
    lag: float,
    spare: Array,
    responses: tuple[FrequencyResponse, ...],
) -> Link:
    softness = fit_softness(stretches, model, lag, responses)
    springs = (model.rotor, softness) if softness.any() else None
    return Link(sample_period(stretches), lag, 0.0, spare, responses, springs=springs)


def _of_empty_arm(
    rows: Rows, joints: Sequence[Joint], task: ArmTask, earlier: ArmLaw | None
) -> Rows:
    """An arm explores empty, but a job picks things up."""
    if not task.payload_max or task.purpose in ("explored", "log"):
        return rows
    lag = earlier.metrics.lag if earlier else rows.motion.period
    strengths = strengths_of(rows.motion.command(lag), column(joints, "max_effort"))
    if earlier is None:
        model, spread = task.prior, belief_about(task.prior, strengths).spread
    else:
        model, spread = earlier.model, refit.drift_spread(earlier.model)
    return without_payloads(rows, model, spread, lag, strengths, task.payload_max, bool(earlier))


def _revised(rows: Rows, stretches: Sequence[Samples], running: ArmLaw, task: ArmTask) -> ArmResult:
    """Return the running law with fresh friction or, for `measure`, with its response measured."""
    checks, fit = Checklist(), refit.refit_friction(rows, running, task.prior)
    speeds = column(running.joints, "max_velocity")
    quality = fit_checks.quality_of(fit, running.lower, running.upper, speeds)
    fit_checks.check_prediction(checks, fit, quality)
    if task.purpose == "refit":
        refit.check_improvement(checks, fit, rows, running, refit.BETTER)
        metrics = dataclasses.replace(running.metrics, unexplained=quality.unexplained)
        law = dataclasses.replace(running, model=fit.model, metrics=metrics)
        check_margins(checks, law)
    else:
        model, metrics, motion = running.model, running.metrics, rows.motion
        responses = measure(stretches, model.dynamics, metrics.lag)
        link = _link(stretches, model, metrics.lag, metrics.spare_inertia, responses)
        space = dataclasses.replace(task, lower=running.lower, upper=running.upper)
        feedback = feedback_for(checks.passed, model, link, motion.noise, running.joints, space)
        law, checks = feedback.applied_to(running), Checklist(feedback.checks)
    again = {check.name for check in checks.passed}
    kept = tuple(check for check in running.checks if check.name not in again)
    law = dataclasses.replace(law, checks=kept + checks.passed)
    return _result(law, fit, notes(law))


def _law(
    fit: ArmFit,
    quality: fit_checks.FitQuality,
    feedback: Feedback,
    task: ArmTask,
    run: str,
    from_job: bool,
) -> ArmLaw:
    metrics = ArmMetrics(
        seconds=fit.motion.seconds,
        window=fit.motion.width,
        unexplained=quality.unexplained,
        unexplained_by_urdf=quality.unexplained_by_urdf,
        residual=quality.residual,
        uncertainty=quality.uncertainty,
        excited=quality.excited,
        from_job=from_job,
        **feedback.figures,
    )
    return ArmLaw(
        joints=feedback.joints,
        source=run,
        model=fit.model,
        lower=task.lower,
        upper=task.upper,
        payload_max=task.payload_max,
        schedule=feedback.schedule,
        metrics=metrics,
        checks=feedback.checks,
        shaping=feedback.shaping,
        filtered=feedback.filtered,
    )


def _result(law: ArmLaw, fit: ArmFit, said: Sequence[str]) -> ArmResult:
    cost = dataclasses.replace(cost_of(law.joints), effort=law.metrics.effort_weights)
    linear = law.model.dynamics.linearise(law.target)
    return ArmResult(
        policy=Policy(law.source, 0, (), law),
        time=fit.motion.time,
        position=fit.motion.position[:, list(law.model.chain.driven)],
        measured=fit.measured,
        predicted=fit.predicted,
        by_urdf=fit.by_urdf,
        held_out=fit.held_out,
        iterates=() if law.metrics.kept_initial else tuple(iterate(linear, cost)),
        notes=tuple(said),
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


def _surprises(
    fit: ArmFit, quality: fit_checks.FitQuality, task: ArmTask, law: ArmLaw
) -> list[str]:
    """Return where the data differ from what the user said, and where they fall short."""
    said, theirs, ours = [], task.prior, fit.model
    if (ours.carried is None) != (theirs.carried is None):
        said.append(
            "The commands hold the arm's whole weight. Run it with gravity_compensated: false."
            if ours.carried is None
            else "The driver carries the arm's weight. Run it with gravity_compensated: true."
        )
    if (tilt := _degrees(ours.gravity, theirs.gravity)) > _NOTICEABLE_TILT:
        found = ", ".join(f"{pull:.2f}" for pull in ours.gravity)
        said.append(
            f"The data put gravity {tilt:.0f}° from the configured direction. If the base is "
            f"tilted, set gravity: [{found}] for the first command."
        )
    vague = [name for name, spare in zip(ours.names, quality.spare_inertia, strict=True) if spare]
    if vague and not law.metrics.kept_initial:
        said.append(
            f"The inertia of {listed(vague)} is known only roughly, so the gains there are "
            "cautious. Harder accelerations would show it better."
        )
    return said


def _degrees(first: Array, second: Array) -> float:
    return float(np.degrees(np.arctan2(np.linalg.norm(np.cross(first, second)), first @ second)))
