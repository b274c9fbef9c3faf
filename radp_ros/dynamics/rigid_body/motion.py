"""An arm's samples as rows for the fit: motion and torque through one Gaussian window."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d

from radp_ros.arrays import Array
from radp_ros.data.conditioning import sample_period
from radp_ros.data.motion import position_noise
from radp_ros.data.samples import Samples
from radp_ros.dynamics.rigid_body.model import Chain
from radp_ros.errors import NotLearnable

_WIDTHS = (0.015, 0.02, 0.03, 0.045, 0.07)
"""s. The window's σ. The least passes a gearbox's resonance at 30 Hz with 2 % of its size."""
_NOISE_SHARE = 0.1
"""The most that noise may be of a joint's acceleration. It biases an inertia by its square."""
_OFFSETS = np.arange(-13, 14) / 3
"""The window's taps, in σ."""
_TAPS = np.exp(-(_OFFSETS**2) / 2) / np.exp(-(_OFFSETS**2) / 2).sum()
_MOST_ROWS = 1500
"""More rows than this add time and no accuracy: the model's form is what then limits it."""
_SLOWEST = 0.005
"""rad/s or m/s. A joint that is slower than this may be stuck, and its friction be anything."""


@dataclass(frozen=True, eq=False)
class ArmMotion:
    """N rows. `position`, `velocity` and `acceleration` cover every joint of the chain.

    Attributes:
        time: Each row's, with the stretches laid end to end.
        speeds: The driven joints' velocities at each tap of each window, (N, taps, J).
        stamps, impulse: The commands' running integral.
        width: The window's σ.
        noise: Each driven joint's RMS encoder noise.
        known: The part of each row's command that is not the arm's own, such as a payload's.
    """

    time: Array
    position: Array
    velocity: Array
    acceleration: Array
    speeds: Array
    stamps: Array
    impulse: Array
    width: float
    period: float
    noise: Array
    seconds: float
    known: Array | float = 0.0

    @property
    def lags(self) -> tuple[float, float]:
        return _lags(self.period)

    def mean(self, values: Array) -> Array:
        """Return each window's mean of values at its taps."""
        return _TAPS @ values

    def command(self, lag: float) -> Array:
        """Return each window's mean of the command that was sent `lag` seconds earlier."""
        step = self.width / 3
        edges = self.time[:, None] - lag + np.append(_OFFSETS, _OFFSETS[-1] + 1 / 3) * self.width
        areas = [np.interp(edges - step / 2, self.stamps, area) for area in self.impulse]
        return self.mean(np.diff(np.stack(areas, axis=-1), axis=1)) / step - self.known

    def less(self, torque: Array, kept: Array) -> "ArmMotion":
        """Return the rows that are `kept`, with this torque taken out of their commands."""
        names = "time", "position", "velocity", "acceleration", "speeds"
        rows = {name: getattr(self, name)[kept] for name in names}
        return dataclasses.replace(self, known=(self.known + torque)[kept], **rows)

    @cached_property
    def least_speed(self) -> Array:
        """The speed below which each joint's direction is not known."""
        step = self.width / 3
        return np.maximum(_SLOWEST, 2 * self.noise * np.sqrt(min(self.period / step, 1)) / step)

    @cached_property
    def resting(self) -> Array:
        """The share of each window that each driven joint spends below that speed."""
        return self.mean((np.abs(self.speeds) < self.least_speed).astype(float))

    @cached_property
    def sticking(self) -> Array:
        """The share of each window in which each driven joint may have stuck, if only briefly.

        A tap's speed is a mean, which hides a short stop, so a slow tap's neighbours count too.
        A joint that is jolted, as by the broadband torque, may stop from a higher mean.
        """
        padded = np.pad(self.speeds, ((0, 0), (1, 1), (0, 0)), "edge")
        jolts = maximum_filter1d(np.abs(np.diff(padded, 2, axis=1)), 9, axis=1)
        slow = np.abs(self.speeds) < self.least_speed + jolts
        slow[:, 1:] |= self.speeds[:, 1:] * self.speeds[:, :-1] < 0
        return self.mean(maximum_filter1d(slow.astype(float), 5, axis=1))

    @cached_property
    def sliding(self) -> Array:
        """Where each driven joint's friction is known, for all but the ends of the window."""
        return self.sticking < 0.002


def _lags(period: float) -> tuple[float, float]:
    """The delays that are searched, in s. A torque logged through a filter seems to come late."""
    return -max(3 * period, 0.015), max(6 * period, 0.045)


def window_against(resonance: float) -> float:
    """Return the σ that hides a resonance, in Hz, as well as the least window does one at 30 Hz."""
    return min(_WIDTHS[0] * 30.0 / resonance, _WIDTHS[-1])


def arm_motion(stretches: Sequence[Samples], chain: Chain, least: float = 0.0) -> ArmMotion:
    """Return the rows of these gap-free stretches, with as narrow a window as the noise allows.

    It is no narrower than `least`.
    """
    period, noise = sample_period(stretches), position_noise(stretches)
    areas = [CubicSpline(s.time - s.time[0], _poses(s, chain)).antiderivative() for s in stretches]
    for width in sorted({max(width, 1.5 * period, least) for width in _WIDTHS}):
        motion = _windowed(stretches, areas, chain, width, period, noise)
        shaken = noise * np.sqrt(3 * period / (8 * np.sqrt(np.pi) * width**5))
        moving = motion.resting.mean(axis=0) < 0.8
        size = motion.acceleration[:, list(chain.driven)].std(axis=0)
        if np.all((shaken <= _NOISE_SHARE * size)[moving]):
            break
    return motion


def _poses(stretch: Samples, chain: Chain) -> Array:
    poses = np.tile(chain.rest, (len(stretch.time), 1))
    poses[:, list(chain.driven)] = stretch.position
    for index in chain.measured:
        values = (stretch.others or {}).get(chain.names[index])
        if values is not None and (known := np.abs(values) < 1e9).any():
            values = values[known] if chain.prismatic[index] else np.unwrap(values[known])
            poses[:, index] = np.interp(stretch.time, stretch.time[known], values)
    return poses


def _windowed(
    stretches: Sequence[Samples],
    areas: Sequence[CubicSpline],
    chain: Chain,
    width: float,
    period: float,
    noise: Array,
) -> ArmMotion:
    step, (earliest, latest) = width / 3, _lags(period)
    edges = (np.arange(len(_TAPS) + 3) - len(_TAPS) / 2 - 1) * step
    spans = np.array([np.ptp(stretch.time) for stretch in stretches])
    first, ends = edges[-1] + latest, spans - edges[-1] + earliest
    stride = max(2 * width, np.maximum(ends - first, 0).sum() / _MOST_ROWS)
    centres = [np.arange(first, end, stride) for end in ends]
    if sum(map(len, centres)) < 30:
        raise NotLearnable(
            "samples",
            f"there are {spans.sum():.2g} s of motion, in stretches of at most {spans.max():.2g} s "
            "between gaps. Record at least a few seconds of unbroken motion.",
        )
    cells = np.concatenate(
        [
            np.diff(area(at[:, None] + edges), axis=1)
            for area, at in zip(areas, centres, strict=True)
        ]
    )
    cells /= step
    middle = cells[:, 1:-1] - cells[:, len(edges) // 2 - 1, None]
    slope, bend = _OFFSETS * _TAPS, (_OFFSETS**2 - _TAPS @ _OFFSETS**2) * _TAPS
    starts = np.cumsum(spans + period) - spans - period
    stamps = np.concatenate(
        [s.time - s.time[0] + at for s, at in zip(stretches, starts, strict=True)]
    )
    pushes = np.concatenate([s.command for s in stretches])[:-1] * np.diff(stamps)[:, None]
    return ArmMotion(
        time=np.concatenate([at + start for at, start in zip(centres, starts, strict=True)]),
        position=_TAPS @ cells[:, 1:-1],
        velocity=slope @ middle / (slope @ _OFFSETS * width),
        acceleration=2 * bend @ middle / (bend @ _OFFSETS**2 * width**2),
        speeds=(cells[:, 2:] - cells[:, :-2])[..., list(chain.driven)] / (2 * step),
        stamps=stamps,
        impulse=np.cumsum(np.vstack([0 * pushes[:1], pushes]).T, axis=1),
        width=width,
        period=period,
        noise=noise,
        seconds=float(spans.sum()),
    )
