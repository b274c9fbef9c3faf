"""Naming what spoils a model: would the torque explain the motion if shifted, turned or cut?"""

import dataclasses
from collections.abc import Sequence

import numpy as np

from radp_ros.adp.core import least_squares
from radp_ros.adp.core.basis import PolynomialBasis
from radp_ros.adp.core.windows import midpoints
from radp_ros.arrays import Array
from radp_ros.data.motion import Motion, Staircase
from radp_ros.dynamics.identification import Fit
from radp_ros.errors import NotLearnable
from radp_ros.settings import Joint

_SUSPICIOUS = 0.02  # Of the torque. A model that leaves less unexplained is not questioned.
_CONVINCING = 0.25  # Of the squared misfit and of the variance: a true cause halves the error.
_MOST_SECONDS, _MOST_SHIFTS = 2.0, 120  # Of the search for a shift, to bound its time.
_CLIPPED_SHARES = (0.0, 0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.27, 0.35, 0.45)  # Of the samples.


class _Judge:
    """Says how much of one joint's acceleration a torque fails to explain, given the state."""

    def __init__(self, motion: Motion, joint: int) -> None:
        count, states = motion.sliding.shape[1], midpoints(motion.states)
        basis = PolynomialBasis.of_degrees(np.abs(states).max(axis=0) + 1e-12, 0, 1)
        own = (states / basis.scale)[:, [joint]] ** np.arange(2, 6 if count == 1 else 3)
        accelerations = motion.mean(np.diff(motion.states[:, count:], axis=0))
        known = motion.mean(np.hstack([basis(states), own, motion.sliding]))
        self._motion = motion
        self._known = np.hstack([known, np.delete(accelerations, joint, axis=1)])
        self._wanted = self._beyond_known(accelerations[:, joint])

    def _beyond_known(self, values: Array) -> Array:
        rest = values - self._known @ least_squares.solve(self._known, values)[0]
        return rest / (np.linalg.norm(rest, axis=0) + 1e-300)

    def misfits(self, torques: Sequence[Array]) -> Array:
        """Return the unexplained share of the variance: 1 for a torque of the wrong sign."""
        agreement = self._wanted @ self._beyond_known(self._motion.mean(np.hstack(torques)))
        return 1 - np.maximum(agreement, 0) ** 2


def diagnose_fit(motion: Motion, fit: Fit, joints: Sequence[Joint]) -> None:
    """Refuse a torque that is out of step with the motion, reversed, or cut off by the drive."""
    if fit.unexplained.max() < _SUSPICIOUS and fit.driven > 0.99:
        return
    signals = []
    for k, joint in enumerate(joints):
        signal = motion.effort if motion.effort and joint.disturbance != "none" else motion.command
        signals.append(dataclasses.replace(signal, integral=signal.integral[[k]]))
    if fit.driven < 0.99:
        worst = int(fit.unexplained.argmax())
        _rule_out_shift(motion, signals[worst], worst)
    judges = [_Judge(motion, k) for k in range(len(joints))]
    _rule_out_mixed_signs(judges, signals, joints)
    for judge, signal, joint in zip(judges, signals, joints, strict=True):
        if joint.disturbance == "none" and fit.driven > 0:
            _rule_out_clipping(judge, signal, fit.lag, joint.name)


def _rule_out_mixed_signs(
    judges: Sequence[_Judge], signals: Sequence[Staircase], joints: Sequence[Joint]
) -> None:
    """The model shows it when every joint is reversed, but merely fits badly when some are."""
    against = [
        joint.name
        for judge, signal, joint in zip(judges, signals, joints, strict=True)
        if judge.misfits([-signal.delayed(0.0)])[0] < 2 * _CONVINCING
    ]
    if 0 < len(against) < len(joints):
        raise NotLearnable(
            "sign",
            f"{' and '.join(against)} moved against the command. Correct "
            f"{' and '.join(f'{name}.sign' for name in against)}, or the sign of the log's torque.",
            retry=False,
        )


def _rule_out_shift(motion: Motion, signal: Staircase, joint: int) -> None:
    duration, index = signal.nodes[-1], motion.windows.index
    reach = min(_MOST_SECONDS, duration / 8)
    inner = (index[:, 0] * motion.step > reach) & (index[:, -1] * motion.step < duration - reach)
    if inner.sum() < 15 * motion.overlap:
        return
    judge = _Judge(dataclasses.replace(motion, windows=motion.windows[inner]), joint)
    shifts = np.linspace(-reach, reach, min(int(reach / motion.step) + 2, _MOST_SHIFTS))
    best = shifts[judge.misfits([signal.delayed(shift) for shift in shifts]).argmin()]
    shifts = best + np.linspace(-1, 1, 21) * (shifts[1] - shifts[0])
    misfits = judge.misfits([signal.delayed(shift) for shift in shifts])
    searched = [signal.delayed(lag) for lag in motion.lags]
    # Half a period on, a narrow band of frequencies looks like its own negative.
    unshifted = judge.misfits([*searched, *(-torque for torque in searched)]).min()
    shift = shifts[misfits.argmin()]
    beyond = not motion.lags[0] <= shift <= motion.lags[-1]
    if beyond and misfits.min() < _CONVINCING * min(unshifted, _CONVINCING):
        raise NotLearnable(
            "lag",
            f"the torque is stamped about {abs(shift):.2g} s {'before' if shift > 0 else 'after'} "
            "the motion that it causes. Stamp each torque like the state that it answers, align "
            "the log's clocks, or shorten the path to the driver. If the actuator itself is slow, "
            "set `disturbance` to `actuator`.",
            retry=False,
        )


def _rule_out_clipping(judge: _Judge, signal: Staircase, lag: float, name: str) -> None:
    steps = np.diff(signal.time)
    command = np.diff(signal.integral[0]) / np.maximum(steps, 1e-12)
    levels = np.quantile(np.abs(command), 1 - np.array(_CLIPPED_SHARES))
    areas = (np.append(0, np.clip(command, -level, level) * steps) for level in levels)
    clipped = (dataclasses.replace(signal, integral=np.cumsum(area)[None]) for area in areas)
    misfits = judge.misfits([torque.delayed(lag) for torque in clipped])
    if misfits.min() < _CONVINCING * min(misfits[0], _CONVINCING):
        level = levels[misfits.argmin()]
        raise NotLearnable(
            "saturation",
            f"{name} moves as if its drive gave at most about {level:.2g} N·m, though up to "
            f"{levels[0]:.3g} N·m was commanded. Raise the drive's limit, or lower "
            f"{name}.limits.effort to it and record again.",
            retry=False,
        )
