"""States that a driver takes evenly, but reads several at a time and stamps as they arrive."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples

_TOGETHER = 0.1  # Of a long step. No scheduler's jitter brings two samples that close.
_HABIT = 0.05  # Of the steps. Fewer close ones cost nothing to drop.
_MOVED = 0.5  # Of the travel in a long step: 1 in a burst, and 0 where a state was sent twice.


def _last_of_bursts(samples: Samples) -> Array | None:
    """Return the index of each burst's last sample, if the states come in bursts."""
    steps = np.diff(samples.time)
    if not np.any(steps > 0):
        return None
    close = (steps >= 0) & (steps < _TOGETHER * np.nanpercentile(steps, 95))
    if close.mean() < _HABIT:
        return None
    travel = np.nansum(np.abs(np.diff(samples.position, axis=0)), axis=1)
    travel = np.minimum(travel, np.percentile(travel, 95))  # Gaps and wrapped angles jump.
    if not travel[close].mean() > _MOVED * travel[~close].mean():
        return None
    return np.append(np.flatnonzero(~close), len(steps))


def evenly_stamped(samples: Samples) -> Samples:
    """Return the samples with each burst spread back over the time before it arrived."""
    if (last := _last_of_bursts(samples)) is None:
        return samples
    sizes = np.diff(last, prepend=-1)
    spacing = np.diff(samples.time[last], prepend=-np.inf) / sizes
    period = np.median(spacing)
    # After a gap, a burst reaches no further back than usual.
    spacing = np.where((spacing > 0) & (spacing < 1.25 * period), spacing, period)
    behind = np.repeat(last, sizes) - np.arange(len(samples.time))
    arrived = np.repeat(samples.time[last], sizes)
    return replace(samples, time=arrived - behind * np.repeat(spacing, sizes))


def burst_notes(recordings: Sequence[Samples]) -> tuple[str, ...]:
    """Return what to tell the user if any recording needs `evenly_stamped`."""
    if all(_last_of_bursts(samples) is None for samples in recordings):
        return ()
    return (
        "The states come in pairs or larger bursts, stamped on arrival, so they were taken to be "
        "evenly spaced. It is better if the driver stamps each state when it is measured.",
    )
