"""Everything that the samples say before a cost is chosen."""

import dataclasses
import enum
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from radp_ros.adp.core.cost import riccati
from radp_ros.adp.core.rows import row_weights
from radp_ros.adp.core.windows import Windows, midpoints
from radp_ros.arrays import Array
from radp_ros.data.motion import Motion, smooth_motion
from radp_ros.data.samples import Samples
from radp_ros.dynamics.effort_path import EffortPath, fit_effort_path
from radp_ros.dynamics.identification import Fit, identify
from radp_ros.dynamics.identified_model import IdentifiedModel
from radp_ros.dynamics.sampled_loop import Loop
from radp_ros.learning.validation import data_checks
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.learning.validation.fit_diagnostics import diagnose_fit
from radp_ros.policy.domain import JointDomain
from radp_ros.policy.metrics import Check
from radp_ros.settings import Joint, column

_FAR = (2.0, 3.0, 4.0)  # Regions. Windows are dropped beyond the first of these that leaves enough.
_FURTHEST = 2.0  # Radians from the centre over which one polynomial still describes gravity.
_ENOUGH = 20  # Independent windows per joint: about twice the unknowns of a joint's model.
_WELL_DRIVEN = 0.92  # Of the acceleration. Where the torque explains less, something disturbs.


@dataclass(frozen=True)
class View:
    """How to look at the samples: with windows this much longer, and whether far ones count."""

    widening: float = 1.0
    far_too: bool = False


class NothingNew(Exception):
    """A view shows no more than the plain one, or too little."""


class Counted(enum.Enum):
    """What of the model is counted into Δ. Each includes those before it."""

    FRICTION = enum.auto()
    NONLINEAR_TERMS = enum.auto()
    MISFIT = enum.auto()


@dataclass(frozen=True, eq=False)
class PreparedData:
    """The smoothed motion, its model, and the weighted windows that the rows are made from."""

    joints: tuple[Joint, ...]
    centre: Array
    motion: Motion
    fit: Fit
    path: EffortPath | None
    windows: Windows
    domain: JointDomain
    holding_torque: Array
    checks: tuple[Check, ...]

    @property
    def model(self) -> IdentifiedModel:
        return self.fit.model

    @property
    def lag(self) -> float:
        return max(self.fit.lag if self.path is None else self.path.lag, 0.0)

    @property
    def lagging(self) -> bool:
        return self.path is not None and self.path.lagging

    @property
    def region(self) -> Array:
        return region_of(self.joints)

    @property
    def state_weights(self) -> Array:
        return np.append(column(self.joints, "cost_position"), column(self.joints, "cost_velocity"))

    @property
    def input_weights(self) -> Array:
        return column(self.joints, "cost_effort")

    @property
    def initial_gain(self) -> Array:
        return np.hstack([np.diag(column(self.joints, gain)) for gain in ("kp", "kd")])

    @cached_property
    def yardstick(self) -> tuple[Loop, Array]:
        """The best linear loop on the model and its Riccati matrix. No policy comes from it."""
        cost = np.diag(self.state_weights), self.input_weights
        value, gain = riccati(*self.model.linear.state_space(), *cost)
        return Loop.around(self.model.linear, None, -gain, self.motion.period, self.lag), value

    def inputs(self, disturbance: Counted) -> Array:
        """Return u + Δ per interval."""
        inputs = self.fit.torque - self.model.linear.holding - self.fit.friction
        return inputs if disturbance is Counted.FRICTION else inputs - self.fit.remainder


def region_of(joints: Sequence[Joint]) -> Array:
    return np.append(column(joints, "region_position"), column(joints, "region_velocity"))


def near_centre(
    motion: Motion, joints: Sequence[Joint], centre: Array, far_too: bool = False
) -> Motion:
    """Drop the windows that stray far from the region, and those in which nothing moves."""
    offset = np.append(centre - column(joints, "target"), np.zeros(len(joints)))
    index = motion.windows.index
    # Several joints seldom keep inside their regions all at once, and their law is linear anyway.
    reach = np.abs((motion.states - offset) / region_of(joints)).max(axis=1) / len(joints)
    reach = np.where(motion.resting[index].all(axis=(1, 2)), np.inf, reach[index].max(axis=1))
    enough = _ENOUGH * len(joints) * motion.overlap
    far = next((far for far in _FAR if np.sum(reach <= far) >= enough), _FAR[-1])
    kept = reach <= far
    if far_too:
        swing = np.abs(motion.states - offset)[:, : len(joints)].max(axis=1)[index].max(axis=1)
        kept |= np.isfinite(reach) & (swing <= _FURTHEST)
    return dataclasses.replace(motion, windows=motion.windows[kept])


def fit_motion(motion: Motion, joints: Sequence[Joint]) -> Fit:
    """Fit the model on the measured effort where it is used, and else on the command."""
    effort, sensed = motion.effort, [joint.disturbance != "none" for joint in joints]
    if effort is None:
        return identify(motion, motion.command.delayed)
    if all(sensed):
        return identify(motion, effort.delayed)
    lag = identify(motion, motion.command.delayed).lag
    command = motion.command.delayed(lag)
    return identify(motion, lambda shift: np.where(sensed, effort.delayed(shift), command))


def _identified(
    checks: Checklist, stretches: list[Samples], joints: Sequence[Joint], centre: Array, view: View
) -> tuple[Motion, Fit]:
    """Return the motion and its model. Longer windows, where needed, average out backlash."""
    whole = smooth_motion(stretches, joints, view.widening)
    motion = near_centre(whole, joints, centre, view.far_too)
    if view.far_too and motion.independent <= 1.2 * near_centre(whole, joints, centre).independent:
        raise NothingNew
    if view.widening > 1 and motion.independent < _ENOUGH * len(joints):
        raise NothingNew
    data_checks.check_surrounds(checks, motion.visited(), joints, centre)
    checks.at_least(
        "samples",
        "the number of independent windows of motion near the target",
        motion.independent,
        10 + 2 * len(joints),
        "Record longer motion inside the region.",
    )
    fit = fit_motion(motion, joints)
    for widening in (2, 4):
        if abs(fit.driven) > _WELL_DRIVEN or motion.independent < 2.5 * _ENOUGH * len(joints):
            break
        whole = smooth_motion(stretches, joints, widening * view.widening)
        wider = near_centre(whole, joints, centre, view.far_too)
        if wider.independent < _ENOUGH * len(joints):
            break
        better = fit_motion(wider, joints)
        if abs(better.driven) > abs(fit.driven):
            motion, fit = wider, better
    return motion, fit


def gather(
    stretches: list[Samples], joints: tuple[Joint, ...], centre: Array, view: View
) -> PreparedData:
    """Smooth the stretches, fit their model and check both, or raise `NotLearnable`."""
    checks = Checklist()
    data_checks.check_moved(checks, stretches, joints)
    motion, fit = _identified(checks, stretches, joints, centre, view)
    diagnose_fit(motion, fit, joints)
    path = None if motion.effort is None else fit_effort_path(motion, fit, joints)
    if path is not None and abs(fit.driven) > _WELL_DRIVEN:
        data_checks.check_effort(path, joints)
    data_checks.check_model(checks, motion, fit, joints)
    data_checks.check_lag(checks, motion, fit.lag if path is None else path.lag)

    trusted = motion.windows[fit.trust > 0.3]
    data_checks.check_surrounds(Checklist(), motion.visited(trusted), joints, centre)
    domain = JointDomain.around(motion.visited(trusted))
    size = np.sqrt(motion.mean(np.square(midpoints(motion.states) / domain.scale)).mean(axis=1))
    windows = motion.windows.weighted(fit.trust * row_weights(size))
    holding = _holding_torque(checks, fit, path, joints)
    return PreparedData(joints, centre, motion, fit, path, windows, domain, holding, checks.passed)


def _holding_torque(
    checks: Checklist, fit: Fit, path: EffortPath | None, joints: Sequence[Joint]
) -> Array:
    holding = fit.model.linear.holding if path is None else path.holding
    # A torque that the data cannot tell from zero most likely is zero: a joint that hangs, or a
    # driver that carries the load.
    unclear = 2 * np.maximum(fit.holding_error, 2 * fit.bias)
    clarity = np.clip(np.abs(holding) / np.maximum(unclear, 1e-100), 1e-3, 1e3)
    holding = holding * -np.expm1(-(clarity**4))
    share = np.abs(holding) / column(joints, "max_effort")
    name = joints[int(share.argmax())].name
    checks.at_most(
        "effort",
        f"the holding torque of {name}, as a share of its effort limit,",
        float(share.max()),
        0.95,
        f"Raise {name}.limits.effort, or choose a target with less load.",
        retry=False,
    )
    return holding
