"""Recordings as they come, into stretches of sound samples around the target."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from radp_ros.adp.core.windows import require_enough
from radp_ros.arrays import Array
from radp_ros.data.bursts import evenly_stamped
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.settings import Joint, column

FEWEST_SAMPLES = 60  # Twelve of the shortest windows.
MOST_SAMPLES = 300_000  # That are learned from: five minutes at 1 kHz.
_MOST_RADIANS = 500.0  # Of the region's own frequency. More motion adds time and no accuracy.
_BLOCKS = 30  # That are kept of a long log, so that each still holds a few swings.
_TIMED = 50_000  # Stamps that are read to find the period.


def region_frequency(joints: Sequence[Joint]) -> float:
    """Return the frequency, in rad/s, of a swing that just fills the region."""
    ratios = column(joints, "region_velocity") / column(joints, "region_position")
    return float(np.exp(np.log(ratios).mean()))


def sample_period(stretches: Sequence[Samples]) -> float:
    """Return the usual time between samples, which lost samples do not change."""
    steps = np.concatenate([np.diff(stretch.time[:_TIMED]) for stretch in stretches])
    usual = np.percentile(steps[steps > 0], 40, overwrite_input=True)
    return float(steps[(steps > 0.5 * usual) & (steps < 1.5 * usual)].mean())


def stretches_of(
    recordings: Sequence[Samples], joints: Sequence[Joint], centre: Array
) -> list[Samples]:
    """Return the richest gap-free stretches, in time order, finite and with angles unwrapped."""
    sound = [_sound(recording, joints) for recording in recordings if len(recording.time)]
    sound = [samples for samples in sound if np.any(np.diff(samples.time[:_TIMED]) > 1e-9)]
    stretches = []
    for samples in map(evenly_stamped, sound):
        period = sample_period([samples])
        gap = max(4.5 * period, min(0.1 / region_frequency(joints), 25 * period))
        stretches += [_unwrapped(part, joints, centre) for part in _split(samples, period, gap)]
    require_enough(
        "usable samples between gaps", sum(len(s.time) for s in stretches), FEWEST_SAMPLES
    )
    return _richest(stretches, joints, centre)


def _sound(samples: Samples, joints: Sequence[Joint]) -> Samples:
    """Drop the samples that lack a value which is needed, and `effort` if it is not needed."""
    sensed = [k for k, joint in enumerate(joints) if joint.disturbance != "none"]
    effort = None
    if sensed:
        for k in sensed:
            if samples.effort is None or not np.any(np.abs(samples.effort[:, k]) > 1e-100):
                raise NotLearnable(
                    "effort",
                    f"{joints[k].name}.disturbance is `{joints[k].disturbance}`, but the samples "
                    "have no measured effort. Record it, or set disturbance to `none`.",
                    retry=False,
                )
        effort = np.where(np.isin(np.arange(len(joints)), sensed), np.asarray(samples.effort), 0.0)
    samples = replace(samples, effort=effort)
    finite = np.isfinite(samples.time)
    for values in (samples.position, samples.command, effort):
        if values is not None:
            finite &= (np.abs(values) < 1e9).all(axis=1)
    return samples if finite.all() else samples[finite]


def _split(samples: Samples, period: float, gap: float) -> Iterator[Samples]:
    """Cut at gaps and where the clock restarts; put small disorder right; drop repeated stamps."""
    cuts = np.flatnonzero(np.abs(np.diff(samples.time)) > gap) + 1
    for first, last in zip([0, *cuts], [*cuts, len(samples.time)], strict=True):
        part = samples[first:last]
        if last - first > 8 and np.diff(part.time).min() < 0.2 * period:
            part = part[np.argsort(part.time, kind="stable")]
            part = part[np.diff(part.time, append=np.inf) >= 0.2 * period]
        if len(part.time) > 8:
            yield part


def _unwrapped(samples: Samples, joints: Sequence[Joint], centre: Array) -> Samples:
    """Undo wrapping, and choose the turn that puts the most samples in the region."""
    position = np.array(samples.position, dtype=float)
    for k, joint in enumerate(joints):
        angle = position[:, k]
        if angle.min() < -np.pi - 0.01 or angle.max() > 2 * np.pi + 0.01:
            continue
        jumps = np.flatnonzero(np.abs(np.diff(angle)) > np.pi)
        if not len(jumps) and joint.lower <= np.median(angle) <= joint.upper:
            continue
        turned = np.zeros(len(angle))
        turned[jumps + 1] = np.sign(angle[jumps] - angle[jumps + 1])
        angle += 2 * np.pi * np.cumsum(turned)
        offset = angle[:: max(len(angle) // 5000, 1)] - centre[k]
        turns = np.round(offset / (2 * np.pi))
        near = turns[np.abs(offset - 2 * np.pi * turns) <= joint.region_position]
        values, counts = np.unique(near if len(near) else turns, return_counts=True)
        angle -= 2 * np.pi * values[counts.argmax()]
    return replace(samples, position=position)


def _richest(stretches: list[Samples], joints: Sequence[Joint], centre: Array) -> list[Samples]:
    """Of a long recording, keep the blocks in which the joints move most within the region."""
    seconds = max(_MOST_RADIANS / region_frequency(joints), 60.0)
    budget = int(min(max(seconds / sample_period(stretches), 5000), MOST_SAMPLES))
    if sum(len(stretch.time) for stretch in stretches) <= budget:
        return stretches
    size = budget // _BLOCKS
    blocks = [
        stretch[first : first + size]
        for stretch in stretches
        for first in range(0, len(stretch.time) - 8, size)
    ]
    region = column(joints, "region_position")

    def richness(block: Samples) -> float:
        share = (block.position[:: size // 500 + 1] - centre) / region
        inside = np.abs(share) < 1.5
        return float((np.clip(share, -1, 1).std(axis=0) * inside.mean(axis=0)).mean())

    # Without this luck, a robot that repeats one cycle would give many copies of one part of it.
    luck = np.random.default_rng(0).uniform(size=len(blocks))
    scores = np.array([richness(block) for block in blocks])
    rich = 0.5 * np.sort(scores)[-3]
    order = np.lexsort([luck, -np.minimum(scores, rich)])
    held = np.cumsum([len(blocks[k].time) for k in order])
    return [blocks[k] for k in np.sort(order[held <= budget])]
