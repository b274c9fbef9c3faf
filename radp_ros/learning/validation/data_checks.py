"""The checks on the data themselves, made before any policy is sought."""

from collections.abc import Sequence

import numpy as np

from radp_ros.adp.core import least_squares
from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.adp.core.windows import midpoints
from radp_ros.arrays import Array
from radp_ros.data.conditioning import region_frequency
from radp_ros.data.motion import Motion
from radp_ros.data.samples import Samples
from radp_ros.dynamics.effort_path import EffortPath
from radp_ros.dynamics.identification import Fit
from radp_ros.errors import NotLearnable
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.policy.domain import JointDomain
from radp_ros.settings import Joint, column

_LEAST_DRIVEN = 0.7  # Of the acceleration. With less, the inertia can be a third off.
_LOCAL = 1.5  # rad of travel. At each end, a link's lever is then a quarter off a straight line.
_EXPLORE = "Add a varying torque of several frequencies to the feedback, as `explore` does."


def check_moved(checks: Checklist, stretches: Sequence[Samples], joints: Sequence[Joint]) -> None:
    """Require that each joint moved, through its target."""
    position = np.concatenate([stretch.position for stretch in stretches])
    low, high = np.percentile(position, [0.5, 99.5], axis=0)
    share = (high - low) / (2 * column(joints, "region_position"))
    least = int(share.argmin())
    checks.at_least(
        "motion",
        f"the travel of {joints[least].name}, as a share of its region,",
        float(share[least]),
        0.02,
        "The joint seems stuck. Release its brake, check that the driver applies the torque, or "
        "push it harder than its friction.",
    )
    for k, joint in enumerate(joints):
        if not position[:, k].min() < joint.target < position[:, k].max():
            raise NotLearnable(
                "coverage",
                f"{joint.name} moves between {low[k]:.3g} and {high[k]:.3g} rad, and never passes "
                f"its target, {joint.target:.3g} rad. Record motion on both sides of the target, "
                "or correct the target.",
            )


def blame_span(
    refusal: NotLearnable, stretches: Sequence[Samples], joints: Sequence[Joint]
) -> NotLearnable:
    """Return the refusal, or the one that names its cause where an arm moved too far."""
    position = np.concatenate([stretch.position for stretch in stretches])
    travel = np.ptp(np.percentile(position, [2, 98], axis=0), axis=0)
    if len(joints) == 1 or travel.max() < _LOCAL or not refusal.retry or refusal.check == "motion":
        return refusal
    return NotLearnable(
        "span",
        f"the motion spans too much for a local model: {joints[travel.argmax()].name} travels "
        f"{travel.max():.2g} rad, over which an arm's inertia and load change, and the check "
        f"`{refusal.check}` fails. Give the arm's URDF as `description_file`, to learn the whole "
        f"workspace, or record motion within {_LOCAL / 2:g} rad of the target.",
    )


def check_surrounds(
    checks: Checklist, states: Array, joints: Sequence[Joint], centre: Array
) -> None:
    """Require motion on both sides of the target, in both directions, and near rest there."""
    count, target = len(joints), column(joints, "target")
    speed, region = column(joints, "region_velocity"), column(joints, "region_position")
    below = np.minimum(region, target - column(joints, "lower"))
    above = np.minimum(region, column(joints, "upper") - target)
    # A target away from the centre of the exploration is meant to have less data on one side.
    room = np.concatenate([below, speed, above, speed]) * (1 if np.all(centre == target) else 0.5)
    reach = np.concatenate([-states.T, states.T]).max(axis=1, initial=0.0) / np.maximum(room, 1e-9)
    # Torque is nearly linear in speed, so less of that range needs to be seen.
    needed = np.repeat([0.15 if count == 1 else 0.1, 0.07] * 2, count)
    worst = int((reach / needed).argmin())
    side, least = divmod(worst, count)
    what = ("position below the target", "negative speed", "position above the target", "speed")
    checks.at_least(
        "coverage",
        f"the furthest {what[side]} of {joints[least].name}, as a share of its region,",
        reach[worst],
        needed[worst],
        "The data must surround the target. Record wider motion on both sides of it, or correct "
        "the target and the region.",
    )
    nearest = JointDomain.around(states).support.min(axis=1)
    checks.at_least(
        "coverage",
        f"the distance from the target of {joints[nearest.argmin()].name} to the edge of the "
        "data, as a share of their extent,",
        float(nearest.min()),
        0.03,
        "Record motion that passes the target in both directions.",
    )


def independent_torque(motion: Motion) -> Array:
    """Return the share of each command that is not a function of the state."""
    states = midpoints(motion.states)
    degree = 3 if motion.sliding.shape[1] == 1 else 1
    basis = PolynomialBasis.of_degrees(np.abs(states).max(axis=0) + 1e-12, 0, degree)
    command = motion.mean(motion.command.delayed(0.0))
    design = motion.mean(basis(states))
    error = command - design @ least_squares.solve(design, command)[0]
    return error.std(axis=0) / np.maximum(command.std(axis=0), 1e-9 * np.abs(command).max() + 1e-30)


def check_model(checks: Checklist, motion: Motion, fit: Fit, joints: Sequence[Joint]) -> None:
    """Require that the torque explains the motion, and name the likeliest cause if it does not."""
    independent, model = independent_torque(motion), fit.model.linear
    least, worst = int(independent.argmin()), int(fit.unexplained.argmax())
    explains, free = fit.driven >= _LEAST_DRIVEN, independent[worst] > 0.6
    checks.at_least(
        "exploration",
        f"the share of the torque on {joints[least].name} that is not mere feedback",
        float(independent[least]),
        0.015 if explains else 0.1,
        _EXPLORE,
    )
    checks.at_least(
        "torque" if free else "balance",
        "the share of the acceleration that the torque explains",
        abs(fit.driven),
        _LEAST_DRIVEN,
        f"The torque does not explain the motion of {joints[worst].name}. Check that it is the "
        "one that was applied, in the same run, and that nothing else pushed the joint."
        + f" It follows the state too closely to tell why. {_EXPLORE}"
        * (not free),
    )
    lightest = int(np.diag(model.inertia).argmin())
    checks.at_least(
        "sign",
        f"the least inertia that fits {joints[lightest].name}",
        float(np.linalg.eigvalsh(model.inertia + model.inertia.T)[0] / 2),
        1e-12,
        f"The joint moves against the command. Correct {joints[lightest].name}.sign, or the sign "
        "of the log's torque.",
        retry=False,
    )
    checks.at_most(
        "balance",
        f"the share of the torque on {joints[worst].name} that the model leaves unexplained",
        float(fit.unexplained[worst]),
        0.35,
        "Something else acts on the joint: contact, saturation, backlash or hidden dynamics. "
        "Remove it, or measure it and set `disturbance`.",
    )
    # Under feedback, a joint that is pushed from outside fits the controller's inverse instead.
    growth = -np.diag(model.damping) / np.diag(model.inertia) * motion.window_length
    checks.at_most(
        "exploration",
        f"the negative damping that fits {joints[growth.argmax()].name}, per window,",
        float(growth.max()),
        1.0,
        f"The torque follows the motion rather than causing it. {_EXPLORE}",
    )


def check_effort(path: EffortPath, joints: Sequence[Joint]) -> None:
    """Require that the measured effort is a torque of the command's sign and size."""
    low, high = (0.05, 20.0) if path.lagging else (0.6, 1.6)
    for joint, share in zip(joints, path.transmission(region_frequency(joints)), strict=True):
        if not low <= share <= high:
            raise NotLearnable(
                "effort",
                f"the measured effort of {joint.name} is {share:.3g} times its command, and must "
                f"be {low:g} to {high:g} times. It may be a current, or have the opposite sign. "
                f"Correct it, or set {joint.name}.disturbance to `none`.",
                retry=False,
            )


def check_lag(checks: Checklist, motion: Motion, lag: float) -> None:
    """Refuse a lag at either end of the search, since the true one may lie anywhere beyond."""
    checks.at_most(
        "lag",
        "the time by which the torque comes after the motion that it causes, in seconds,",
        max(-lag, 0.0),
        -float(motion.lags[1]),
        "Stamp each torque like the state that it answers, or align the log's clocks.",
        retry=False,
    )
    checks.at_most(
        "lag",
        "the delay from command to motion, in seconds,",
        lag,
        float(motion.lags[-2]),
        "Shorten the path from the driver to the controller and back, or align the log's clocks. "
        "If the actuator itself is slow, set `disturbance` to `actuator`.",
        retry=False,
    )
