"""From a fitted model to the gains that will run, gentler than the optimum where they must be."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.adp.robustness.redesign import least_rho, robust_factor
from radp_ros.arrays import Array
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm.gains import (
    QuadraticCost,
    fit_schedule,
    inertial_schedule,
    iterate,
    masses_of,
)
from radp_ros.learning.arm.stability import Link, crossovers, hardest
from radp_ros.policy.arm.schedule import Schedule
from radp_ros.settings import Joint, column
from radp_ros.settings.arm_defaults import sized

_QUIET = 0.01
"""The share of the effort limit that encoder noise may cause, if a filter can achieve it."""
_FILTER_PERIODS = (0, 1, 2, 4, 8)
_FILTER_PHASE = 0.25
"""rad. The most phase that the velocity filter may take at a joint's natural frequency."""
_MOST_ROUNDS = 24
"""Each round takes at least a fifth off a joint's stiffness."""
_SAFE_PHASE = 0.6
"""rad. A loop whose crossover times its delay is this small has its margins."""
_CAUTIOUS, _CAUTIOUS_PHASE, _CAUTIOUS_DAMPING = 20.0, 0.2, 0.8
"""The derived initial gains' natural frequency in rad/s, a third of the lowest usual resonance;
the most that the delay may be of it, in rad; and their damping ratio."""


@dataclass(frozen=True, eq=False)
class Design:
    """û as `schedule`, optimal for `effort_weights`, and the poses at which it was checked."""

    schedule: Schedule
    effort_weights: Array
    iterations: int
    checked: list[LinearModel]
    link: Link


def cost_of(joints: Sequence[Joint]) -> QuadraticCost:
    state = np.append(column(joints, "cost_position"), column(joints, "cost_velocity"))
    return QuadraticCost(state, column(joints, "cost_effort"))


def rho_of(joints: Sequence[Joint]) -> Array:
    declared, given = np.nan_to_num(column(joints, "uncertainty_gain")), column(joints, "rho")
    return np.where(np.isnan(given), least_rho(declared, column(joints, "cost_effort")), given)


def redesign_of(joints: Sequence[Joint]) -> Array:
    """Return u_ro / û as a column."""
    return robust_factor(rho_of(joints), column(joints, "cost_effort"))[:, None]


def sized_with_filter(
    joints: Sequence[Joint], models: Sequence[LinearModel], link: Link, noise: Array
) -> tuple[tuple[Joint, ...], Link]:
    """Return the joints with their derived cost, and the shortest filter that quiets the noise."""
    masses, chosen = masses_of(models) - np.diag(link.spare), None
    heaviest = max(models, key=lambda linear: np.trace(linear.inertia))
    for periods in _FILTER_PERIODS:
        link = dataclasses.replace(link, velocity_filter=periods * link.period)
        trial = sized(joints, masses, link.delay)
        gain = iterate(heaviest, cost_of(trial))[-1]
        slowest = crossovers(heaviest, gain).min() / np.sqrt(2)
        if chosen and link.velocity_filter * slowest > _FILTER_PHASE:
            break
        chosen = trial, link
        loudness = link.loop(heaviest, gain).noise_torque(noise) / column(joints, "max_effort")
        if loudness.max() <= _QUIET:
            break
    assert chosen is not None
    return chosen


def design(
    training: Sequence[LinearModel],
    testing: Sequence[LinearModel],
    joints: Sequence[Joint],
    link: Link,
) -> Design:
    """Return the optimum, with effort made dearer on each joint whose loop lacks its margins."""
    cost, redesign, checked = cost_of(joints), redesign_of(joints), list(testing)
    for _ in range(_MOST_ROUNDS):
        # The optimum at a few poses is cheap, so the schedule is fitted only once that passes.
        gains = [iterate(linear, cost)[-1] for linear in checked]
        few = hardest(checked, gains)
        factors = _dearer([checked[k] for k in few], [redesign * gains[k] for k in few], link)
        if factors.max() == 1:
            steps = [iterate(linear, cost) for linear in training]
            schedule = fit_schedule(training, np.array([it[-1] for it in steps]), cost.effort)
            scheduled = gains_at(schedule, training)
            checked = [*testing, *(training[k] for k in hardest(training, scheduled))]
            factors = _dearer(checked, redesign * gains_at(schedule, checked), link)
            if factors.max() == 1:
                return Design(schedule, cost.effort, max(map(len, steps)) - 1, checked, link)
        cost = QuadraticCost(cost.state, cost.effort * factors)
    raise _no_margins(link, joints[factors.argmax()])


def cautious_design(testing: Sequence[LinearModel], joints: Sequence[Joint], link: Link) -> Design:
    """Return gains like those that the arm has run under: the user's, or else M·(ω², 2ζω).

    M is the fitted one, less what is in doubt. They are lowered if they lack their margins.
    """
    given = any({"kp", "kd"} - set(joint.derived) for joint in joints)
    own = np.hstack([np.diag(column(joints, "kp")), np.diag(column(joints, "kd"))])
    frequency, redesign = min(_CAUTIOUS, _CAUTIOUS_PHASE / link.delay), redesign_of(joints)
    for share in 0.8 ** np.arange(_MOST_ROUNDS // 4):
        stiff, damped = (share * frequency) ** 2, 2 * _CAUTIOUS_DAMPING * share * frequency
        if given:
            schedule = inertial_schedule(share * own / redesign, 0.0, 0.0)
        else:
            schedule = inertial_schedule(
                -np.kron([stiff, damped], np.diag(link.spare)), stiff, damped
            )
        factors = _dearer(testing, redesign * gains_at(schedule, testing), link)
        if factors.max() == 1:
            return Design(schedule, column(joints, "cost_effort"), 0, list(testing), link)
    raise _no_margins(link, joints[factors.argmax()])


def _no_margins(link: Link, joint: Joint) -> NotLearnable:
    return NotLearnable(
        "rate",
        f"at a rate of {1 / link.period:.0f} Hz with {1e3 * link.lag:.3g} ms of lag, no gains "
        f"that were tried keep their margins on {joint.name} over the whole workspace. Raise the "
        "rate, shorten the lag, or make the workspace smaller.",
        retry=False,
    )


def gains_at(schedule: Schedule, models: Sequence[LinearModel]) -> Array:
    return schedule(masses_of(models), np.array([linear.stiffness for linear in models]))


def _dearer(models: Sequence[LinearModel], gains: Sequence[Array] | Array, link: Link) -> Array:
    """Return the factor on each joint's effort weight: 1 where its loop has its margins."""
    factors = np.ones(len(gains[0]))
    for linear, gain in zip(models, gains, strict=True):
        # The crossover falls with r's square root at best, so this does not overshoot.
        phase = crossovers(link.lightest(linear), gain) * link.delay
        wanted = np.clip((phase / _SAFE_PHASE) ** 2, 1.6, 16.0)
        factors = np.maximum(factors, np.where(link.at_fault(linear, gain), wanted, 1.0))
    return factors
