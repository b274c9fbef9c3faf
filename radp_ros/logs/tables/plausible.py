"""Noticing columns that are not in the SI units that a bare heading implies."""

import dataclasses
import math

import numpy as np

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples
from radp_ros.errors import InputError
from radp_ros.logs.options import LogOptions
from radp_ros.logs.tables.columns import Layout
from radp_ros.logs.tables.units import DRIVER
from radp_ros.settings import Joint, Settings
from radp_ros.text import quoted

SLOWEST_STEP = 0.2  # s. No joint is controlled this slowly; in ms it is 5 kHz.
_SPAN = 0.02  # s over which speeds are taken, so that encoder steps do not count.
_MOST_SPANS = 50_000  # Speeds to look at, which bounds the time for a long log.
_OVER_LIMIT, _FAR_OVER_LIMIT = 1.05, 10.0  # Of the effort limit: past rounding, and past belief.
_RATIOS = (
    (180 / math.pi, "the position is in degrees"),
    (math.pi / 180, "the velocity is in deg/s"),
    (math.pi / 30, "the velocity is in rpm"),
    (6.0, "the position is in degrees and the velocity in rpm"),
    (1 / 60, "the position is in turns and the velocity in rpm"),
    (1 / (2 * math.pi), "the position is in turns"),
)


def checked(samples: Samples, settings: Settings, layout: Layout, options: LogOptions) -> Samples:
    """Return the samples, less a velocity that cannot be right, or ask for the units."""
    if len(samples.time) < 10:
        return samples
    step = float(np.median(np.diff(samples.time[:_MOST_SPANS])))
    if step >= SLOWEST_STEP and not layout.time.labelled:
        unit = "ms" if step < 100 else "us" if step < 1e5 else "ns"
        raise InputError(
            f"its time advances by {step:g} per row and has no unit. That is too slow for "
            f"seconds. If it is in {unit}, {_how('time', unit)}"
        )
    stride = max(1, min(round(_SPAN / step), len(samples.time) // 10))
    starts = np.arange(0, len(samples.time) - stride, 1 + len(samples.time) // _MOST_SPANS)
    for index, joint in enumerate(settings.joints):
        column = layout.signals["position"][index]
        labelled = bool(column and column.labelled)
        prefix = "" if len(settings.joints) == 1 else f"{joint.name}/"
        ours = f"{prefix}position"
        command = layout.signals["command"][index]
        if command and not command.labelled:
            _check_torque(joint, samples.command[starts, index], f"{prefix}torque", options)
        position = samples.position[:, index]
        speed = _speed(samples.time, position, starts, stride)
        if not labelled:
            check = _check_metres if joint.kind == "prismatic" else _check_radians
            check(joint, position, speed, ours)
        if samples.velocity is None:
            continue
        ratio = _ratio(speed, samples.velocity[starts + stride // 2, index])
        if not 0.6 < abs(ratio) < 1.6 and not labelled:
            guess = next((f", as if {why}" for r, why in _RATIOS if 0.9 < ratio / r < 1.1), "")
            raise InputError(
                f"the position of {quoted(joint.name)} changes {abs(ratio):.3g} times as fast as "
                f"its velocity says{guess}. Give the position's real unit: {_how(ours, 'deg')}"
            )
        if not 0.6 < ratio < 1.6:
            options.note(
                f"the velocity of {quoted(joint.name)} is {1 / ratio:.3g} times its position's "
                "rate, so velocities are taken from the positions."
            )
            samples = dataclasses.replace(samples, velocity=None)
    return samples


def _how(ours: str, unit: str) -> str:
    option = quoted(f'--columns "{ours}=NAME[{unit}]"', 120)
    return f"add `[{unit}]` to its heading, or pass {option}."


def _speed(time: Array, position: Array, starts: Array, stride: int) -> Array:
    moved = position[starts + stride] - position[starts]
    known = position[np.isfinite(position)]
    if known.size and np.ptp(known) < 2.01 * np.pi:
        moved = (moved + np.pi) % (2 * np.pi) - np.pi
    return moved / (time[starts + stride] - time[starts])


def _check_radians(joint: Joint, position: Array, speed: Array, ours: str) -> None:
    if not np.isfinite(speed).any():
        return
    low, high = np.nanmin(position), np.nanmax(position)
    brisk = np.nanpercentile(np.abs(speed), 90)
    fast = brisk / joint.max_velocity
    # As a ratio, the speed would be nearer to the region's if it were in deg/s.
    suits_degrees = brisk > math.sqrt(math.degrees(1)) * joint.region_velocity
    outside = low < joint.lower or high > joint.upper
    only_as_degrees = low < math.degrees(joint.target) < high and not low < joint.target < high
    far_outside = max(-low, high) > 2 * np.pi and (high < joint.lower or low > joint.upper)
    if (suits_degrees and (outside or fast > 1)) or (only_as_degrees and far_outside):
        speeds = f", at {fast:.3g} times `limits.velocity`" if fast > 1 else ""
        raise InputError(
            f"the position of {quoted(joint.name)} has no unit and runs from {low:.4g} to "
            f"{high:.4g}{speeds}. That looks like degrees or counts, as its limits are "
            f"{joint.lower:g} to {joint.upper:g} rad. Say which, `deg` or `rad`: "
            f"{_how(ours, 'deg')}"
        )


def _check_metres(joint: Joint, position: Array, _: Array, ours: str) -> None:
    known, travel = position[np.isfinite(position)], joint.upper - joint.lower
    if known.size and (known.min() < joint.lower - travel or known.max() > joint.upper + travel):
        raise InputError(
            f"the position of {quoted(joint.name)} has no unit and runs from {known.min():.4g} to "
            f"{known.max():.4g}, though its limits are {joint.lower:g} to {joint.upper:g} m. Say "
            f"which, `mm` or `m`: {_how(ours, 'mm')}"
        )


def _check_torque(joint: Joint, command: Array, ours: str, options: LogOptions) -> None:
    """Ask about a bare torque that may not be in N·m: its policy would pass every check."""
    size = np.abs(command[np.isfinite(command)])
    peak = float(np.percentile(size, 99)) if size.size else 0.0
    whose = f"the torque of {quoted(joint.name)} has no unit"
    if joint.max_effort < peak / _OVER_LIMIT <= joint.max_effort * joint.scale:
        raise InputError(
            f"{whose} and reaches {peak:.4g}, which fits `limits.effort` only in the driver's "
            f"units. Say which, `driver` or `Nm`: {_how(ours, DRIVER)}"
        )
    if peak > _FAR_OVER_LIMIT * joint.max_effort:
        raise InputError(
            f"{whose} and reaches {peak:.4g}, far beyond `limits.effort` ({joint.max_effort:g} "
            f"{joint.effort_unit}). Give its unit, such as `Nm` or `mNm`: {_how(ours, 'mNm')}"
        )
    if joint.scale * joint.sign != 1:
        options.note(
            f"{whose}, so it is taken as {joint.effort_unit} at the joint, with no `scale` or "
            f"`sign`. If it is what the driver was sent, {_how(ours, DRIVER)}"
        )
    elif peak > _OVER_LIMIT * joint.max_effort:
        options.note(
            f"{whose} and reaches {peak:.4g}, beyond `limits.effort` ({joint.max_effort:g} "
            f"{joint.effort_unit}). Check the unit and the limit."
        )


def _ratio(speed: Array, velocity: Array) -> float:
    """Return the positions' rate over the logged velocity, or 1 if they are unrelated."""
    known = np.isfinite(speed) & (np.abs(velocity) < 1e9)
    speed, velocity = speed[known], velocity[known]
    both = float(speed @ velocity)
    if both * both <= 0.8 * float(speed @ speed) * float(velocity @ velocity) + 1e-30:
        return 1.0
    return both / float(velocity @ velocity)
