"""What can be shown of recordings that may not support a policy."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from radp_ros.adp.core import least_squares
from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.adp.core.rows import integrate_rows
from radp_ros.arrays import Array
from radp_ros.data.conditioning import stretches_of
from radp_ros.data.motion import Motion, smooth_motion
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.learning.prepared_data import fit_motion, region_of
from radp_ros.learning.synthesis.candidates import least_excitation
from radp_ros.learning.validation.checklist import NUMERICAL_FAILURES
from radp_ros.policy.domain import directions
from radp_ros.settings import Joint, Settings, column

_MOST_POINTS = 20_000  # In a plot.


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """The states and the command over time, and as much more as the recordings allow.

    `excitation` is by degree of V. `measured` and `explained` are as in the model's fit.
    """

    time: Array
    states: Array
    torque: Array
    excitation: dict[int, float] = field(default_factory=dict)
    least_excitation: float = 0.0
    measured: Array | None = None
    explained: Array | None = None


def _motion(recordings: Sequence[Samples], joints: Sequence[Joint]) -> Motion:
    return smooth_motion(stretches_of(recordings, joints, column(joints, "target")), joints)


def diagnose(recordings: Sequence[Samples], settings: Settings) -> Diagnosis:
    """Return what there is to see. This never refuses."""
    joints = settings.joints
    with contextlib.suppress(NotLearnable, *NUMERICAL_FAILURES), np.errstate(all="ignore"):
        motion = _motion(recordings, joints)
        fit, states = fit_motion(motion, joints), motion.states
        inputs = fit.torque - fit.torque.mean(axis=0)
        excitation = {}
        for degree in range(2, 7 if len(joints) == 1 else 3):
            value = PolynomialBasis.of_degrees(region_of(joints), 2, degree)
            policy = PolynomialBasis.of_degrees(region_of(joints), 1, degree - 1)
            rows = integrate_rows(motion.windows, states, inputs, value, policy)
            zero, ones = np.zeros((len(policy), len(joints))), np.ones(2 * len(joints))
            excitation[degree] = least_squares.excitation(rows.equations(zero, ones, ones[::2])[0])
        time, torque = np.arange(len(inputs)) * motion.step, motion.command.delayed(0.0)
        shown = slice(0, len(time), len(time) // _MOST_POINTS + 1)
        signals, least = (time[shown], states[shown], torque[shown]), least_excitation(len(joints))
        return Diagnosis(*signals, excitation, least, fit.measured, fit.explained)
    raw = max(recordings, key=lambda samples: len(samples.time))
    raw = raw[:: len(raw.time) // _MOST_POINTS + 1]
    with np.errstate(all="ignore"):
        speed = np.diff(raw.position, axis=0) / np.diff(raw.time)[:, None]
    states = np.hstack([raw.position[1:] - column(joints, "target"), speed])
    return Diagnosis(raw.time[1:] - raw.time[:1], states, raw.command[1:])


def thinnest(recordings: Sequence[Samples], joints: Sequence[Joint]) -> Array | None:
    """Return, per joint, the point of its region with the fewest samples near it, as shares."""
    try:
        shares = _motion(recordings, joints).states / region_of(joints)
    except (NotLearnable, *NUMERICAL_FAILURES):
        return None
    points = np.concatenate([radius * directions(12) for radius in (0.2, 0.55, 0.9)])
    planes = shares.reshape(len(shares), 2, -1).transpose(2, 0, 1)
    distance = [np.square(plane[:, None] - points).sum(axis=2) for plane in planes]
    return points[[np.exp(-square / 0.25**2).sum(axis=0).argmin() for square in distance]]
