"""Bringing signals that were logged at different moments onto the states' time line."""

from collections.abc import Callable

import numpy as np

from radp_ros.arrays import Array
from radp_ros.errors import InputError

DENSE = 0.9  # A signal that fills a smaller share of the rows has its own time line.
_OVERTAKEN = 20  # Samples by which a message may be late.
_SHORTEST_RUN = 100  # Samples. A clock that starts again more often is only unsorted.
_GAP = 3  # Usual steps beyond which nothing is filled in.


def in_order(time: Array, where: Callable[[int], str]) -> Array | slice:
    """Return the index that makes `time` rise strictly. `where` names a sample in a message."""
    steps = np.diff(time)
    if (steps > 0).all():
        return slice(None)
    usual = np.median(np.abs(steps[steps != 0])) if steps.any() else 0.0
    back = np.flatnonzero(steps < -_OVERTAKEN * usual)
    if back.size and (steps > 0).any():
        raise InputError(
            f"time runs back by {-steps[back[0]]:.6g} s at {where(back[0] + 1)}. Sort it by "
            "time or, if it holds several runs, pass each as a log of its own."
        )
    order = np.argsort(time, kind="stable")
    return order[np.append(np.diff(time[order]) > 0, True)]


def restarts(time: Array) -> Array:
    """Return where the clock of a few runs in one file starts again."""
    steps = np.diff(time)
    if not (steps < 0).any() or not (steps > 0).any():
        return np.empty(0, int)
    back = np.flatnonzero(steps < -_OVERTAKEN * np.median(steps[steps > 0])) + 1
    return back if len(back) <= len(time) / _SHORTEST_RUN else back[:0]


def check_resolution(time: Array, position: Array) -> None:
    """Refuse stamps that were rounded until different samples share them."""
    shared = (np.diff(time) == 0) & (np.diff(position) != 0)
    if shared.sum() > max(2, 0.1 * len(time)):
        raise InputError(
            f"{shared.mean():.0%} of its samples have the same time as the one before, so the "
            "time was rounded. Export it again with more digits. If the rows belong to several "
            "joints, name each row's in a column `joint`."
        )


def resample(time: Array, values: Array, onto: Array, *, angle: bool = False) -> Array:
    """Interpolate a measured signal, leaving NaN in its gaps and beyond its ends."""
    if np.array_equal(time, onto):
        return values
    known = np.isfinite(values)
    time, values = time[known], values[known]
    if len(time) < 2:
        return np.full(len(onto), np.nan)
    result = np.interp(onto, time, np.unwrap(values) if angle else values, np.nan, np.nan)
    after = np.searchsorted(time, onto).clip(1, len(time) - 1)
    bridged = time[after] - time[after - 1] > _GAP * np.median(np.diff(time))
    result[bridged & (time[after] != onto) & (time[after - 1] != onto)] = np.nan
    return result


def matched(stamps: Array, values: Array, onto: Array) -> Array:
    """Return the values whose rising stamps are exactly those of `onto`, and NaN for the rest."""
    if not len(stamps):
        return np.full(len(onto), np.nan)
    at = np.searchsorted(stamps, onto).clip(max=len(stamps) - 1)
    return np.where(stamps[at] == onto, values[at], np.nan)


def held_commands(sent: Array, values: Array, states: Array) -> Array:
    """Return the command in force after each state, from when each was seen on one clock."""
    known = np.isfinite(values)
    order = np.argsort(sent[known], kind="stable")
    sent, values = sent[known][order], values[known][order]
    if not len(sent) or len(states) < 2:
        return np.full(len(states), np.nan)
    states = np.maximum.accumulate(states)
    period = (states[-1] - states[0]) / (len(states) - 1)
    line = np.concatenate([[states[0] - period], states, [states[-1] + period]])
    slot = np.interp(sent, line, np.arange(-1, len(states) + 1))
    inside = slot[(slot > -1) & (slot < len(states))]
    rhythm = np.exp(2j * np.pi * inside).mean() if inside.size else 0j
    if abs(rhythm) < 0.3 or inside.size > 1.5 * len(states):
        return _averaged(sent, values, line[1:])
    # Each command answers a state. A recorder may see it a little before that state.
    delay = (np.angle(rhythm) / (2 * np.pi) + 0.15) % 1 - 0.15
    return _answering(np.round(slot - delay).astype(int), values, len(states))


def _answering(answers: Array, values: Array, count: int) -> Array:
    """Hold each command from the state that it answers, as a driver does."""
    samples = np.arange(count)
    latest = np.searchsorted(answers, samples, side="right") - 1
    result = np.where(latest >= 0, values[latest], np.nan)
    if len(answers) > 1 and np.percentile(np.diff(answers), 90) <= 2:
        # A hole in a steady stream is more likely the recorder's than the controller's.
        result[samples - answers[latest] > _GAP] = np.nan
    return result


def _averaged(sent: Array, values: Array, edges: Array) -> Array:
    """Return the mean, between each pair of edges, of commands that run on their own clock."""
    knots = np.append(sent, max(sent[-1], edges[-1]))
    impulse = np.append(0.0, np.cumsum(values * np.diff(knots)))
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.diff(np.interp(edges, knots, impulse, left=np.nan)) / np.diff(edges)
