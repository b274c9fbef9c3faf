"""The values that a description supplies, wherever the user gave none."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from radp_ros import description as urdf
from radp_ros.arrays import Array
from radp_ros.errors import InputError
from radp_ros.settings import Joint, Settings
from radp_ros.settings.consistency import check_consistency
from radp_ros.settings.parameter import parameters_of
from radp_ros.text import listed

_ENDLESS = 1e4
"""rad. The limits of a continuous joint: over a thousand turns, and finite for the policy file."""
_LARGE_ERROR = {"rad": 0.1, "m": 0.03}
"""The error at which the derived cost asks for the full effort (Bryson's rule). It is also the
derived region. The two are alike on a lever of 0.3 m."""
_REGION_FREQUENCY = 15.0
"""rad/s. The derived region's speed over its size, unless half the speed limit is less."""
_OPTIMAL_PHASE = 0.25
"""rad. The most that the delay may be of a joint's natural frequency under the derived cost. The
optimum's crossover is 1.55 times that frequency, so 43° of its 65° of phase margin remain."""
_INITIAL_PHASE = 0.15
"""rad. The same for the derived initial gains, which must bear half the inertia that is assumed."""
_INITIAL_DAMPING = 0.8
"""The damping ratio of the derived initial gains."""
_INITIAL_FASTEST = 20.0
"""rad/s. The derived initial gains' natural frequency: a third of the lowest usual resonance."""
_INITIAL_PHASE = 0.2
"""rad. The most that the delay may be of that frequency. The gain margin is then about 4."""
INITIAL_DAMPING = 0.8
"""The damping ratio of those gains."""


def initial_frequency(delay: float) -> float:
    """Return the natural frequency of the derived initial gains, for a delay in s."""
    return min(_INITIAL_FASTEST, _INITIAL_PHASE / delay)


def with_description(settings: Settings, description: urdf.Description) -> Settings:
    """Return complete settings, or raise `InputError`. It may be called again on its result.

    A derived `target` is the middle of the workspace; the controller puts the arm's pose in its
    place. Derived initial gains are 0, and a derived cost is the stiffest, until `sized`.
    """
    pairs = zip(settings.joints, description.driven(settings.names), strict=True)
    joints = tuple(_described(joint, theirs) for joint, theirs in pairs)
    missing = [
        f"{joint.name}.{parameters_of(Joint)[field].key}"
        for joint in joints
        for field in ("lower", "upper", "max_velocity", "max_effort")
        if math.isnan(getattr(joint, field))
    ]
    if missing:
        raise InputError(f"{listed(missing, 11)} must be set: {description.source} gives none.")
    settings = replace(settings, joints=joints, description=description)
    check_consistency(settings)
    return settings


def sized(joints: Sequence[Joint], inertia: Array, delay: float) -> tuple[Joint, ...]:
    """Return the joints with their derived cost and initial gains as stiff as the delay allows.

    `inertia` holds mass matrices at poses across the workspace, with shape (poses, n, n). `delay`
    is the whole loop's in s: the lag, one period for hold and differences, and any filter.
    """
    lightest = 1 / np.linalg.inv(inertia).diagonal(axis1=1, axis2=2).max(axis=0)
    heaviest = inertia.diagonal(axis1=1, axis2=2).max(axis=0)
    rows = zip(joints, lightest.tolist(), heaviest.tolist(), strict=True)
    return tuple(_sized(joint, light, heavy, delay) for joint, light, heavy in rows)


def cannot_explore(settings: Settings) -> str:
    """Return what complete settings lack for exploring, or nothing."""
    if lacking := [f"{joint.name}.workspace" for joint in settings.joints if not joint.workspace]:
        return f"set {listed(lacking)}, with `lower` and `upper`: the range to learn over"
    return lacks_gains(settings)


def lacks_gains(settings: Settings) -> str:
    """Return what complete settings lack for holding the arm with no policy, or nothing."""
    assert settings.description is not None
    lacking = [f"{j.name}.initial" for j in settings.joints if {"kp", "kd"} & set(j.derived)]
    if lacking and not settings.description.has_masses(settings.names):
        return (
            f"{settings.description.source} has no masses to derive gains from. Set "
            f"{listed(lacking)}, with a `kp` and a `kd` that hold the arm"
        )
    return ""


def _described(joint: Joint, theirs: urdf.Joint) -> Joint:
    span = theirs.span or ((-_ENDLESS, _ENDLESS) if theirs.kind == "continuous" else None)
    joint = _filled(
        replace(joint, kind=theirs.kind),
        lower=span[0] if span else math.nan,
        upper=span[1] if span else math.nan,
        max_velocity=theirs.velocity or math.nan,
        max_effort=theirs.effort or math.nan,
    )
    error = _LARGE_ERROR[joint.unit]
    joint = _filled(joint, cost_effort=joint.max_effort**-2)
    return _filled(
        joint,
        target=sum(joint.workspace or (joint.lower, joint.upper)) / 2,
        region_position=error,
        region_velocity=min(_REGION_FREQUENCY * error, joint.max_velocity / 2),
        cost_position=joint.cost_effort * (joint.max_effort / error) ** 2,
        cost_velocity=0.0,
        kp=0.0,
        kd=0.0,
    )


def _sized(joint: Joint, lightest: float, heaviest: float, delay: float) -> Joint:
    """A joint is lightest with the others free, and heaviest with them locked."""
    stiffest = joint.max_effort / _LARGE_ERROR[joint.unit]
    optimal = min(stiffest, lightest * (_OPTIMAL_PHASE / delay) ** 2)
    fastest = _INITIAL_PHASE / delay
    most_damping = 2 * _INITIAL_DAMPING * lightest * fastest
    # Where damping is short, the stiffness keeps half the damping ratio on the heaviest inertia.
    kp = min(stiffest, lightest * fastest**2, (most_damping / _INITIAL_DAMPING) ** 2 / heaviest)
    joint = _filled(joint, cost_position=joint.cost_effort * optimal**2, kp=kp)
    return _filled(joint, kd=min(2 * _INITIAL_DAMPING * (joint.kp * heaviest) ** 0.5, most_damping))


def _filled(joint: Joint, **values: float) -> Joint:
    wanted: dict[str, Any] = {
        field: value for field, value in values.items() if field in joint.derived
    }
    return replace(joint, **wanted)
