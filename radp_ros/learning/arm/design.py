"""From a fitted model to the gains that will run, gentler than the optimum where they must be."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.adp.robustness.redesign import least_rho, robust_factor
from radp_ros.arrays import Array
from radp_ros.dynamics.frequency.loop import MOST_SENSITIVITY
from radp_ros.dynamics.frequency.notch import HIGHEST, Notch
from radp_ros.dynamics.protocol import LinearModel
from radp_ros.errors import NotLearnable
from radp_ros.learning.arm.gains import (
    QuadraticCost,
    fit_schedule,
    inertial_schedule,
    iterate,
    masses_of,
)
from radp_ros.learning.arm.stability import Link, crossovers, hardest, toppling
from radp_ros.policy.arm.schedule import Schedule
from radp_ros.settings import Joint, column
from radp_ros.settings.arm_defaults import INITIAL_DAMPING, initial_frequency, sized

_QUIET = 0.01
"""The share of the effort limit that encoder noise may cause, if a filter can achieve it."""
_FILTER_PERIODS = (0, 1, 2, 4, 8)
_FILTER_PHASE = 0.25
"""rad. The most phase that the velocity filter may take at a joint's natural frequency."""
_MOST_ROUNDS = 40
"""Each round takes at least a fifth off a joint's stiffness."""
_MOST_RETREATS = 6
"""Of cautious gains, each by a fifth of their frequency. A third of it is left by then."""
_NOTCH = (1.0, 0.03)
"""Width and depth. It is wide, since coupling and pose spread the modes around its centre."""
_ABOVE = 1.2
"""Its centre over the resonance. Below the centre it adds lag, which damps a link's ringing."""
_DAMPINGS = 0.7 ** np.arange(12)
"""The shares of the filtered law's damping that are tried with no filter."""
_SAFE_PHASE = 0.6
"""rad. A loop whose crossover times its delay is this small has its margins."""


@dataclass(frozen=True, eq=False)
class Design:
    """û as `schedule`, optimal for `effort_weights`, and the poses at which it was checked."""

    schedule: Schedule
    effort_weights: Array
    iterations: int
    checked: list[LinearModel]
    link: Link

    def over_optimum(self, cost: QuadraticCost) -> float:
        """Return the cost of these gains over that of each pose's optimum, at the worst pose."""
        pairs = zip(self.checked, gains_at(self.schedule, self.checked), strict=True)
        return max(cost.of(it, gain) / cost.of(it, iterate(it, cost)[-1]) for it, gain in pairs)


def cost_of(joints: Sequence[Joint]) -> QuadraticCost:
    state = np.append(column(joints, "cost_position"), column(joints, "cost_velocity"))
    return QuadraticCost(state, column(joints, "cost_effort"))


def initial_gain(joints: Sequence[Joint]) -> Array:
    return np.hstack([np.diag(column(joints, "kp")), np.diag(column(joints, "kd"))])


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


def designs_for(
    training: Sequence[LinearModel],
    testing: Sequence[LinearModel],
    joints: Sequence[Joint],
    link: Link,
) -> list[Design]:
    """Return the gains that are safe with no filter, and then any that go with notches."""
    cost, redesign = cost_of(joints), redesign_of(joints)
    optima = [redesign * iterate(linear, cost)[-1] for linear in testing]
    few = [(testing[k], optima[k]) for k in hardest(testing, optima)]
    poses = [linear for linear, _ in few]
    if link.springs is None or all(link.sensitivity(*it) <= MOST_SENSITIVITY for it in few):
        return [_design(training, testing, poses, joints, link)]
    centres = _ABOVE * np.median(
        [link.springy(it, optima[0])[0].resonances for it in testing], axis=0
    )
    notches = tuple(
        Notch(f, *_NOTCH) if f < HIGHEST / link.period else None for f in centres.tolist()
    )
    link = dataclasses.replace(link, notches=notches if any(notches) else ())
    running = _design(training, testing, poses, joints, link)
    return [_unfiltered(running, joints), running] if link.notches else [running]


def _unfiltered(filtered: Design, joints: Sequence[Joint]) -> Design:
    """Return its gains, lowered until they need no filter; or else where they ring least.

    Stiffness falls with the square of damping, but stays twice what gravity's toppling takes.
    """
    link, poses = dataclasses.replace(filtered.link, notches=()), filtered.checked
    gains, count = redesign_of(joints) * gains_at(filtered.schedule, poses), len(joints)
    least = min(-2 * min(map(toppling, poses, gains)), 1.0)
    few, tried = hardest(poses, gains), []
    for damped in _DAMPINGS:
        shares = max(damped**2, least), damped
        peak = max(link.sensitivity(poses[k], gains[k] * np.repeat(shares, count)) for k in few)
        tried.append((peak, shares))
        if peak <= MOST_SENSITIVITY:
            break
    for _, shares in sorted(tried, key=lambda it: max(it[0], MOST_SENSITIVITY)):
        pairs = zip(poses, gains * np.repeat(shares, count), strict=True)
        if all(link.sensitivity(*pair) < np.inf for pair in pairs):
            return dataclasses.replace(
                filtered, schedule=filtered.schedule.scaled(*shares), link=link
            )
    raise _no_margins(link, "the arm")


def _design(
    training: Sequence[LinearModel],
    testing: Sequence[LinearModel],
    few: Sequence[LinearModel],
    joints: Sequence[Joint],
    link: Link,
) -> Design:
    """Return the optimum, with effort made dearer on each joint whose loop lacks its margins."""
    cost, redesign = cost_of(joints), redesign_of(joints)
    for _ in range(_MOST_ROUNDS):
        # The optimum at a few poses is cheap, so the schedule is fitted only once that passes.
        each = (_dearer(linear, redesign * iterate(linear, cost)[-1], link) for linear in few)
        factors = next((it for it in each if it.max() > 1), np.ones(len(joints)))
        if factors.max() == 1:
            steps = [iterate(linear, cost) for linear in training]
            schedule = fit_schedule(training, np.array([it[-1] for it in steps]), cost.effort)
            scheduled = gains_at(schedule, training)
            checked = [*testing, *(training[k] for k in hardest(training, scheduled))]
            by_pose = _all_dearer(checked, schedule, redesign, link)
            if (factors := by_pose.max(axis=0)).max() == 1:
                return Design(schedule, cost.effort, max(map(len, steps)) - 1, checked, link)
            few = [*(checked[k] for k in set(by_pose.argmax(axis=0)[factors > 1])), *few]
        cost = QuadraticCost(cost.state, cost.effort * factors)
    raise _no_margins(link, joints[int(factors.argmax())].name)


def cautious_design(testing: Sequence[LinearModel], joints: Sequence[Joint], link: Link) -> Design:
    """Return gains like those that the arm has run under: the user's, or else M·(ω², 2ζω).

    M is the fitted one, less what is in doubt. They are lowered if they lack their margins.
    """
    given = any({"kp", "kd"} - set(joint.derived) for joint in joints)
    frequency, redesign = initial_frequency(link.delay), redesign_of(joints)
    for share in 0.8 ** np.arange(_MOST_RETREATS):
        stiff, damped = (share * frequency) ** 2, 2 * INITIAL_DAMPING * share * frequency
        if given:
            schedule = inertial_schedule(share * initial_gain(joints) / redesign, 0.0, 0.0)
        else:
            schedule = inertial_schedule(
                -np.kron([stiff, damped], np.diag(link.spare)), stiff, damped
            )
        factors = _all_dearer(testing, schedule, redesign, link).max(axis=0)
        if factors.max() == 1:
            return Design(schedule, column(joints, "cost_effort"), 0, list(testing), link)
    raise _no_margins(link, joints[int(factors.argmax())].name)


def _no_margins(link: Link, name: str) -> NotLearnable:
    if resonances := [it.resonance for it in link.responses if it.resonance]:
        return NotLearnable(
            "resonance",
            f"the arm resonates at {min(resonances):.3g} Hz, and no gains that were tried keep "
            f"{name} from ringing over the whole workspace. Make the workspace smaller.",
            retry=False,
        )
    return NotLearnable(
        "rate",
        f"at a rate of {1 / link.period:.0f} Hz with {1e3 * link.lag:.3g} ms of lag, no gains "
        f"that were tried keep their margins on {name} over the whole workspace. Raise the "
        "rate, shorten the lag, or make the workspace smaller.",
        retry=False,
    )


def gains_at(schedule: Schedule, models: Sequence[LinearModel]) -> Array:
    return schedule(masses_of(models), np.array([linear.stiffness for linear in models]))


def _all_dearer(
    models: Sequence[LinearModel], schedule: Schedule, redesign: Array, link: Link
) -> Array:
    pairs = zip(models, redesign * gains_at(schedule, models), strict=True)
    return np.array([_dearer(*pair, link) for pair in pairs])


def _dearer(linear: LinearModel, gain: Array, link: Link) -> Array:
    """Return the factor on each joint's effort weight: 1 where its loop has its margins."""
    # The crossover falls with r's square root at best, so this does not overshoot.
    phase = crossovers(link.lightest(linear), gain) * link.delay
    wanted = np.clip((phase / _SAFE_PHASE) ** 2, 1.6, 16.0)
    return np.where(link.at_fault(linear, gain), wanted, 1.0)
