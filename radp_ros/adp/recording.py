"""A caller's time stamps and states, cut into the windows that all rows are integrated over."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from radp_ros.adp import arguments
from radp_ros.adp.core import least_squares
from radp_ros.adp.core.domain import DataDomain
from radp_ros.adp.core.rows import row_weights
from radp_ros.adp.core.windows import Windows, bump_windows, midpoints, require_enough
from radp_ros.arrays import Array
from radp_ros.errors import InputError, NotLearnable

_GAP = 5.0  # Typical steps. A longer step, like one back in time, starts a new run.
_LEAST_STEPS = 6  # Samples in a window: fewer do not trace its bump.
_LEAST_WINDOWS = 20  # They overlap fourfold, so these are five independent rows.
_MOST_WINDOWS = 2000  # More add time and no accuracy.
_LEAST_EXPLORATION = 0.02  # Of an input. Noise that is fed back can pass for less.


@dataclass(frozen=True, eq=False)
class Recording:
    """States at the stamps, weighted windows, the states `seen` in those, and their domain."""

    states: Array
    seen: Array
    windows: Windows
    domain: DataDomain

    @classmethod
    def cut(
        cls,
        time: Array,
        states: Array,
        window: Any,
        allowed: Array | None = None,
        mirror: bool = False,
    ) -> "Recording":
        """Cut into windows of `window` seconds or, if it is None, as the motion suggests.

        No window holds a sample that is not `allowed`. With `mirror` the domain also holds the
        opposite of each state, of which a linear plant's data tell as much.
        """
        require_enough("samples", len(time), _LEAST_STEPS * _LEAST_WINDOWS // 4)
        steps = np.diff(time)
        typical = float(np.median(steps))
        if np.mean(steps > 0) < 0.85:
            raise InputError("time must rise from each sample to the next, but between runs.")
        usable = (steps > 0) & (steps <= _GAP * typical)
        time = np.append(0.0, np.cumsum(np.where(usable, steps, typical)))
        if window is None:
            length = typical * _suitable_steps(states, usable)
        elif (length := arguments.non_negative("window", window)) < _LEAST_STEPS * typical:
            raise InputError(
                f"window is {length:g} s, and must span {_LEAST_STEPS} samples: "
                f"{_LEAST_STEPS * typical:.3g} s."
            )
        if allowed is not None:
            usable &= allowed[:-1] & allowed[1:]
        windows = bump_windows(time, length, max(length / 4, time[-1] / _MOST_WINDOWS / 10), usable)
        # Drawn at random: evenly spaced ones would see the same few moments of a repeated trial.
        windows = windows[
            np.sort(np.random.RandomState(0).permutation(len(windows))[:_MOST_WINDOWS])
        ]
        require_enough(f"windows of {length:.3g} s", len(windows), _LEAST_WINDOWS)
        # A run's very ends, and runs shorter than a window, count in no row.
        seen = states[np.unique(windows.index[windows.bump > 0.5])]
        domain = DataDomain.around(np.vstack([seen, -seen]) if mirror else seen)
        size = np.linalg.norm(states / domain.scale, axis=1)[windows.index].mean(axis=1)
        return cls(states, seen, windows.weighted(row_weights(size / len(states.T) ** 0.5)), domain)

    @property
    def period(self) -> float:
        return float(np.median(self.windows.step))

    def require_exploration(self, features: Array, inputs: Array) -> None:
        """Refuse `inputs` that are feedback of these features of the state and little else.

        Such data cannot tell what the input does from what the system does unaided, though noise
        can make Θ look well excited.
        """
        applied = self.windows.integral(inputs)
        feedback = self.windows.integral(midpoints(features))
        free = applied - feedback @ least_squares.solve(feedback, applied)[0]
        share = np.linalg.svd(free / least_squares.column_norms(applied), compute_uv=False)[-1]
        if share < _LEAST_EXPLORATION:
            raise NotLearnable(
                "excitation",
                f"only {share:.2%} of an input is independent of the states and the other inputs, "
                f"and {_LEAST_EXPLORATION:.0%} must be. Add its own sum of sines to each input.",
            )


def stamps(given: Any) -> Array:
    time = arguments.numbers("time", given)
    if time.shape[1:] not in ((), (1,)) or not time.ndim or not time.size:
        raise InputError(f"time has shape {time.shape}. Give one stamp per sample, in seconds.")
    return time.ravel()


def interval_means(inputs: Array, held: bool) -> Array:
    return inputs[:-1] if held else midpoints(inputs)


def measured(name: str, given: Any, inputs: Array) -> Array:
    """Return the interval means of a disturbance that has the shape of `inputs`, or is None."""
    return midpoints(0 * inputs if given is None else arguments.signal(name, given, *inputs.shape))


def _suitable_steps(states: Array, usable: Array) -> int:
    """Return 1.5 times the lag at which the quickest state has changed by its own spread."""
    longest = np.diff(np.flatnonzero(np.concatenate([[True], ~usable, [True]]))).max()
    most = min(len(states) // 120, longest // 3)
    spread, lag = states.var(axis=0), _LEAST_STEPS / 1.5
    while 1.5 * lag < most:
        change = np.square(states[int(lag) :] - states[: -int(lag)]).mean(axis=0)
        if np.any(change > spread):
            break
        lag *= 1.2
    return round(1.5 * lag)
