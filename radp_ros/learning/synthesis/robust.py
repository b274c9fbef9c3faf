"""From û to the laws that will run: ρ, the velocity filter, and the margins that they must keep."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from radp_ros.adp.robustness.redesign import least_rho, robust_factor
from radp_ros.arrays import Array
from radp_ros.dynamics.effort_path import uncertainty_gain
from radp_ros.dynamics.sampled_loop import Loop
from radp_ros.errors import NotLearnable
from radp_ros.learning.prepared_data import PreparedData
from radp_ros.learning.synthesis.actuator import backstep
from radp_ros.learning.validation.checklist import Checklist
from radp_ros.learning.validation.prediction import share_that_settles
from radp_ros.policy.law import Law
from radp_ros.policy.metrics import Check
from radp_ros.settings import column

_GAIN_RANGE = (0.75, 1.35)  # Stable over these factors: a third more or a quarter less inertia.
_DELAY_SHARE = 0.3  # And with this share more delay, for a loaded computer.
_QUIET = 0.01  # Noise torque, as a share of the effort limit, that the velocity filter aims for.
_LOUDEST = 0.25  # The most that is accepted: its peaks then reach the limit.


@dataclass(frozen=True, eq=False)
class Design:
    """The two laws, and the loop that `robust` closes. `virtual` is ξ, behind an actuator."""

    optimal: Law
    robust: Law
    virtual: Law | None
    loop: Loop
    rho: Array
    uncertainty_gain: Array
    checks: tuple[Check, ...]


def epsilon_of(data: PreparedData) -> float:
    """Return an ε for which Q − ε²|x|² is positive definite, or 0 if there is none."""
    return 0.9 * float(np.sqrt(data.state_weights.min()))


def design(data: PreparedData, law: Law) -> Design:
    """Return the first design that passes, with as small a ρ as will do, or raise the refusal."""
    joints, path = data.joints, data.path
    declared, given = column(joints, "uncertainty_gain"), column(joints, "rho")
    gain = np.nan_to_num(declared)
    if path is not None and not path.lagging:
        bandwidth = _loop(data, law, hidden=False).bandwidth
        estimated = uncertainty_gain(path, data.motion, data.fit, joints, bandwidth)
        gain = np.where(np.isnan(declared), estimated, declared)
    least, weights = least_rho(gain, data.input_weights), data.input_weights
    # Lag eats into what a ρ tolerates, so a larger one than the bound asks for may be needed.
    raised = np.isnan(given) & (gain * np.sqrt(weights) > 0.3)
    refusals = []
    for more in (0.0, 0.25, 0.75, 2.0) if raised.any() else (0.0,):
        rho = np.sqrt(least**2 + more * raised * (least**2 + 1 / weights))
        rho = np.where(np.isnan(given), rho, given)
        for optimal, robust, virtual in _laws(data, law, rho):
            try:
                loop, checks = _checked(data, optimal, robust, rho, gain)
                return Design(optimal, robust, virtual, loop, rho, gain, checks)
            except NotLearnable as refusal:
                refusals.append(refusal)
    raise refusals[0]


def _laws(data: PreparedData, law: Law, rho: Array) -> Iterator[tuple[Law, Law, Law | None]]:
    weights, rise = data.input_weights, column(data.joints, "rho_growth")
    factor = robust_factor(rho, weights)
    growth = np.stack([rho * rise, rise**2 / 2]) * weights / factor if rise.any() else None
    redesigned = Law(law.basis, law.weights * factor, law.domain, growth)
    if not data.lagging:
        yield law, redesigned, None
        return
    simple, robust = backstep(data, law, law), backstep(data, law, redesigned)
    plain = epsilon_of(data) ** 2 / weights
    # The paper's damping of ζ can be too slow to outweigh any error in f̂₁. More of it only makes
    # V + ½ζ² fall faster, so it is raised to the joint's own bandwidth if the lag allows.
    # Less than ζ has by itself would slow the actuator by positive feedback, with little margin.
    bandwidth = _loop(data, law, hidden=False).bandwidth
    for floor in (np.maximum(bandwidth, simple.own_damping), bandwidth, bandwidth / 3, 0.0):
        yield (
            simple.law(np.maximum(plain, floor)),
            robust.law(np.maximum(1.5 * plain + weights * rho**2, floor)),
            redesigned,
        )


def _loop(data: PreparedData, law: Law, hidden: bool) -> Loop:
    path = data.path if hidden else None
    return Loop.around(data.model.linear, path, law.slope, data.motion.period, data.lag)


def has_margin(loop: Loop) -> bool:
    delay = _DELAY_SHARE * (loop.lag + loop.period)
    return loop.stable(delay=delay) and all(loop.stable(gain) for gain in (1.0, *_GAIN_RANGE))


def _checked(
    data: PreparedData, optimal: Law, robust: Law, rho: Array, gain: Array
) -> tuple[Loop, tuple[Check, ...]]:
    """Check û on the nominal joint, and u_ro with the hidden dynamics too."""
    checks, most = Checklist(), column(data.joints, "max_effort")
    noise = data.motion.position_noise
    nominal, loop = _loop(data, optimal, data.lagging), _loop(data, robust, True)
    _require_margin(nominal, "û", "Raise cost.effort for a gentler policy.")
    _require_margin(
        loop,
        f"u_ro with ρ = {np.array2string(rho, precision=3)}",
        f"The hidden dynamics have a gain of {gain.max():.3g}; set rho to suit them, or change "
        "the cost.",
    )
    loudness = float((loop.noise_torque(noise) / most).max()) / _QUIET
    wanted = min(max(loudness - 1, 0) * loop.period, 0.15 / nominal.bandwidth)
    loop = next(filter(has_margin, (loop.filtered(wanted * share) for share in (1, 0.4, 0))))
    share = loop.noise_torque(noise) / most
    checks.at_most(
        "noise",
        f"the torque that encoder noise causes on {data.joints[share.argmax()].name}, as a "
        "share of its effort limit,",
        float(share.max()),
        _LOUDEST,
        "Raise cost.effort, lower cost.velocity or rho, or use a finer encoder.",
        retry=False,
    )
    # Dynamics that were measured are in the loop already. A declared bound stands for any others.
    declared = np.nan_to_num(column(data.joints, "uncertainty_gain"))
    if declared.any():
        bare = _loop(data, robust, data.lagging).filtered(loop.velocity_filter)
        checks.at_most(
            "robustness",
            "the declared uncertainty gain times the loop's own gain",
            bare.amplification(data.state_weights, declared) if has_margin(bare) else np.inf,
            0.95,
            "No ρ that was tried tolerates these hidden dynamics with this lag. Leave rho unset, "
            "shorten the lag, or declare a smaller uncertainty.gain if it is true.",
            retry=False,
        )
    for name, law, closed in (("û", optimal, nominal), ("u_ro", robust, loop)):
        checks.at_least(
            "stability",
            f"the share of starts that {name} settles on the model, with lag and effort limit,",
            share_that_settles(data, law, closed),
            1.0,
            "Shrink the region, raise limits.effort, or record richer motion.",
        )
    return loop, checks.passed


def _require_margin(loop: Loop, law: str, fix: str) -> None:
    if has_margin(loop):
        return
    wanted = (
        f"The loop must stay stable from {_GAIN_RANGE[0]} to {_GAIN_RANGE[1]} times its gain, and "
        f"with {_DELAY_SHARE:.0%} more delay."
    )
    for faster in (1.25, 1.5, 2, 3, 5, 10, 30):
        period, lag = loop.period / faster, loop.lag / faster
        if has_margin(Loop(loop.drift, loop.input, loop.push, loop.slope, period, lag)):
            raise NotLearnable(
                "rate",
                f"at a rate of {1 / loop.period:.0f} Hz with {1e3 * loop.lag:.3g} ms of lag, {law} "
                f"has too little margin. {wanted} That needs about {1 / period:.0f} Hz and at most "
                f"{1e3 * lag:.3g} ms. {fix}",
                retry=False,
            )
    raise NotLearnable("stability", f"{law} has too little margin at any rate. {wanted} {fix}")
