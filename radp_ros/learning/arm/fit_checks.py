"""Whether a fitted model may be trusted over the workspace."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array
from radp_ros.dynamics.rigid_body.fit import ArmFit
from radp_ros.dynamics.rigid_body.motion import ArmMotion
from radp_ros.dynamics.rigid_body.parameters import joint_columns
from radp_ros.dynamics.rigid_body.regressor import Regressor
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm.poses import poses_in
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.policy.arm.notes import unexcited
from radp_ros.policy.arm.task import ArmTask
from radp_ros.settings import Joint, column

_LEAST_SECONDS = 0.25
"""Motion in one direction that counts: a few windows, enough to show its friction."""
_MOST_UNEXPLAINED = 0.35
"""A real arm with a gearbox leaves about 0.15. The wrong geometry leaves far more."""
_MOST_UNEXPLAINED_ON_ONE = 0.8
"""A real wrist whose joints share a motor leaves 0.6. A torque of the wrong sign leaves 1."""
PRECISE = 0.15
"""The relative error of an inertia that the usual margins allow for twice over."""
_MOST_INERTIA_ERROR = 2.0
"""Beyond this, the data do not even give an inertia's size."""
_MOST_UNCERTAINTY = 0.05
"""As a share of the effort limit. Under the derived cost it moves a joint by 5 mrad."""
_POSES = 16


@dataclass(frozen=True, eq=False)
class FitQuality:
    """The fields of `ArmMetrics` that describe the fit, and what is known of each inertia.

    `inertia_error` is relative. Where it is not `PRECISE`, `spare_inertia` is the part of the
    rotor's inertia that may not be there: two standard errors.
    """

    unexplained: float
    unexplained_by_urdf: float
    residual: Array
    uncertainty: Array
    excited: Array
    inertia_error: Array
    spare_inertia: Array

    @property
    def complete(self) -> bool:
        """Whether the motion showed every joint well enough to design gains for it."""
        return bool(self.excited.all() and self.inertia_error.max() <= PRECISE)


def excited_directions(motion: ArmMotion) -> Array:
    """Return for each joint whether it moved (down, up) for long enough."""
    clear = 3 * motion.least_speed
    shares = [motion.mean(1.0 * (side * motion.speeds > clear)).mean(axis=0) for side in (-1, 1)]
    return 1.0 * (np.column_stack(shares) * motion.seconds >= _LEAST_SECONDS)


def require_motion(motion: ArmMotion, names: Sequence[str], everywhere: bool) -> None:
    excited = excited_directions(motion)
    if not (excited.all() if everywhere else excited.any()):
        raise NotLearnable(
            "excitation",
            f"there is under {_LEAST_SECONDS} s of motion of {unexcited(names, excited)}. "
            "Move every joint both ways, or leave it out of `joints`.",
        )


def quality_of(fit: ArmFit, lower: Array, upper: Array, max_velocity: Array) -> FitQuality:
    error, moving = fit.predicted - fit.measured, fit.motion.resting < 0.5
    tested = fit.held_out & moving.any(axis=1)
    if tested.sum() < 5:
        raise NotLearnable(
            "samples", "no motion is left to test the fit on. Record a few more seconds of it."
        )
    size = np.linalg.norm(fit.measured[tested]) + 1e-30
    weights = (moving + 1e-3)[tested]
    uncertainty, errors, inertias = _standard_errors(fit, lower, upper, max_velocity)
    inertia_error = (errors / inertias).max(axis=0)
    spare = np.minimum(2 * errors.min(axis=0), fit.model.rotor)
    return FitQuality(
        unexplained=float(np.linalg.norm(error[tested]) / size),
        unexplained_by_urdf=float(np.linalg.norm((fit.by_urdf - fit.measured)[tested]) / size),
        residual=np.sqrt(np.average(error[tested] ** 2, axis=0, weights=weights)),
        uncertainty=uncertainty,
        excited=excited_directions(fit.motion),
        inertia_error=inertia_error,
        spare_inertia=spare * (inertia_error > PRECISE),
    )


def _standard_errors(
    fit: ArmFit, lower: Array, upper: Array, max_velocity: Array
) -> tuple[Array, Array, Array]:
    """Return each torque's RMS error; and by pose, each joint's inertia's error and that inertia.

    The inertia is the one that the joint has with the others free, since it sets the margins.
    """
    model, random = fit.model, np.random.default_rng(0)
    regressor, zero = Regressor(model), np.zeros(len(lower))
    dynamics, torques, errors, inertias = model.dynamics, [], [], []

    def columns(pose: Array, velocity: Array, acceleration: Array) -> Array:
        own = joint_columns(acceleration, velocity, np.sign(velocity), zero, zero, zero + 1)
        return np.hstack([regressor.bodies(pose, velocity, acceleration), own])

    def variance(rows: Array) -> Array:
        return (rows @ fit.covariance * rows).sum(axis=-1)

    for pose in poses_in(lower, upper, _POSES, random):
        # An ordinary move: up to a quarter of the speed limit, reached in half a second.
        velocity, acceleration = random.uniform(-1, 1, (2, len(pose))) * max_velocity / 4
        torques.append(variance(columns(pose, velocity, 2 * acceleration)))
        mobility, at_rest = np.linalg.inv(dynamics.mass_matrix(pose)), columns(pose, zero, zero)
        rows = np.array([way @ (columns(pose, zero, way) - at_rest) for way in mobility])
        inertias.append(1 / mobility.diagonal())
        errors.append(np.sqrt(variance(rows)) * inertias[-1] ** 2)
    return np.sqrt(np.mean(torques, axis=0)), np.array(errors), np.array(inertias)


def check_prediction(checks: Checklist, fit: ArmFit, quality: FitQuality) -> None:
    checks.at_most(
        "fit",
        "the share of the torque that the model leaves unexplained on held-out motion",
        quality.unexplained,
        _MOST_UNEXPLAINED,
        "Check that the description is this arm's, that the torques are the joints' own in N·m, "
        "and that nothing touched the arm.",
    )
    weights = (fit.motion.resting < 0.5) + 1e-3
    centred = fit.measured - np.average(fit.measured, axis=0, weights=weights)
    varying = np.sqrt(np.average(centred**2, axis=0, weights=weights))
    shares = quality.excited.all(axis=1) * quality.residual / (varying + 1e-30)
    name = fit.model.names[shares.argmax()]
    checks.at_most(
        "torque",
        f"the share of the changes of {name}'s torque that the model leaves unexplained",
        shares.max(),
        _MOST_UNEXPLAINED_ON_ONE,
        "Check that this torque is the one that drives this joint, in the direction of its axis "
        "in the description, and let the joint move faster.",
    )


def check_beats_urdf(checks: Checklist, quality: FitQuality) -> None:
    checks.at_most(
        "improvement",
        "the error of the predicted torque on held-out motion, over that of the URDF's model,",
        quality.unexplained / (quality.unexplained_by_urdf + 1e-30),
        1.0,
        "The arm goes on under the URDF's model.",
    )


def check_gravity(fit: ArmFit, task: ArmTask) -> None:
    """Refuse data that contradict what the user said of the driver."""
    if (fit.model.carried is None) == (task.prior.carried is None):
        return
    raise NotLearnable(
        "gravity",
        "the commands held the arm's whole weight, so the driver does not carry it. Set "
        "gravity_compensated to false."
        if fit.model.carried is None
        else "the commands did not hold the arm's weight, so the driver carries it. Set "
        "gravity_compensated to true.",
        retry=False,
    )


def check_precision(checks: Checklist, quality: FitQuality, joints: Sequence[Joint]) -> None:
    shares = quality.uncertainty / column(joints, "max_effort")
    checks.at_most(
        "coverage",
        f"the expected error of {joints[int(shares.argmax())].name}'s torque over the workspace, "
        "as a share of its effort limit,",
        shares.max(),
        _MOST_UNCERTAINTY,
        "Record motion across more of the workspace, or make the workspace smaller.",
    )
    vaguest = joints[int(quality.inertia_error.argmax())]
    checks.at_most(
        "precision",
        f"the relative error of the inertia of {vaguest.name}",
        quality.inertia_error.max(),
        _MOST_INERTIA_ERROR,
        "Record longer motion, with that joint accelerating harder.",
    )
