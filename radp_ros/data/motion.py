"""Stretches of samples, smoothed onto one even grid with no lag added.

Positions and torques pass through the same symmetric kernel, so that whatever linear relation
holds between them still holds afterwards. The kernel is only as wide as the encoder's noise needs.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.interpolate import CubicSpline
from scipy.ndimage import convolve1d

from radp_ros.adp.core.windows import Windows, bump_windows, midpoints
from radp_ros.arrays import Array
from radp_ros.data.conditioning import region_frequency, sample_period
from radp_ros.data.samples import Samples
from radp_ros.errors import NotLearnable
from radp_ros.settings import Joint, column

_STEPS_PER_WINDOW = 20  # Of the grid, whose own error is then 0.02 % of the torque.
_WINDOW_RADIANS = 0.7  # Of the motion's frequency: a window hardly smooths the motion itself.
_NOISE_SHARE = 0.01  # Of acceleration and velocity. Windows and kernels widen until noise is this.
_DIFFERENCE_KERNEL = np.array([5.0, 14.0, 5.0]) / 24
"""What cell means and centred differences do to an acceleration, to second order."""


def _smooth(values: Array, kernel: Array) -> Array:
    return convolve1d(values, kernel, axis=0, mode="nearest")


@dataclass(frozen=True, eq=False)
class Staircase:
    """A signal that is held from each stamp to the next, kept as its running integral."""

    time: Array
    integral: Array
    nodes: Array
    kernel: Array

    def delayed(self, lag: float) -> Array:
        """Return its smoothed mean over each interval of the grid, `lag` seconds late."""
        at_nodes = [np.interp(self.nodes - lag, self.time, area) for area in self.integral]
        means = np.diff(np.column_stack(at_nodes), axis=0) / (self.nodes[1] - self.nodes[0])
        return _smooth(means, self.kernel)


@dataclass(frozen=True, eq=False)
class Motion:
    """The states at the grid's nodes, and what else the rows need of its intervals.

    `sliding` is the smoothed sign of each velocity, and `resting` marks where that sign is too
    uncertain to tell friction from. `lags` are the delays that the samples can show.
    `overlap` windows share one independent measurement.
    """

    states: Array
    sliding: Array
    resting: Array
    command: Staircase
    effort: Staircase | None
    windows: Windows
    step: float
    window_length: float
    period: float
    lags: Array
    position_noise: Array
    overlap: float

    @property
    def independent(self) -> float:
        """How many independent measurements the overlapping windows amount to."""
        return len(self.windows) / self.overlap

    def mean(self, values: Array) -> Array:
        """Return each window's weighted mean of interval values."""
        return self.windows.integral(values) * (2 / self.window_length)

    def visited(self, windows: Windows | None = None) -> Array:
        """Return the states that lie in any of the windows."""
        index = (self.windows if windows is None else windows).index
        return self.states[np.bincount(index.ravel(), minlength=len(self.states)) > 0]


def position_noise(stretches: Sequence[Samples]) -> Array:
    """Return each encoder's RMS noise: what a cubic through four neighbours does not predict."""
    errors = []
    for stretch in stretches:
        time = sliding_window_view(stretch.time[:4000], 5)
        apart = (time[:, :, None] - time[:, None, :]) / (time[:, 4] - time[:, 0])[:, None, None]
        weights = 1 / (apart + np.eye(5)).prod(axis=2)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        position = sliding_window_view(stretch.position[:4000], 5, axis=0)
        errors.append(np.abs(np.einsum("nk,njk->nj", weights, position - position[..., 2:3])))
    error = np.concatenate(errors)
    return np.sqrt(np.square(np.minimum(error, np.percentile(error, 99, axis=0))).mean(axis=0))


def _swing(
    stretches: Sequence[Samples], joints: Sequence[Joint], stride: int
) -> tuple[Array, Array]:
    """Return each joint's RMS swing and speed near the target, the speed over `stride` samples."""
    coarse = [stretch[:: max(min(stride, len(stretch.time) // 3), 1)] for stretch in stretches]
    speed = np.concatenate([np.diff(c.position, axis=0) / np.diff(c.time)[:, None] for c in coarse])
    error = np.concatenate([midpoints(c.position) for c in coarse]) - column(joints, "target")
    near = np.abs(error) < 2 * column(joints, "region_position")
    near |= near.sum(axis=0) < 10
    swing, square = error.std(axis=0, where=near), np.square(speed).mean(axis=0, where=near)
    return np.maximum(swing, 1e-12), np.maximum(np.sqrt(square), 1e-12)


def _window_length(
    stretches: Sequence[Samples], frequency: float, speed: Array, noise: Array, period: float
) -> float:
    """Return a window that is short beside the motion, yet long enough to quiet the noise."""
    # A window of length T turns position noise σ into σ·√(2·period / T)·(2π / T)² of acceleration.
    loudest = (noise / (speed * frequency)).max() * np.sqrt(2 * period) * (2 * np.pi) ** 2
    quiet = min((loudest / (2 * _NOISE_SHARE)) ** 0.4, 3 / frequency)
    longest = max(np.ptp(stretch.time) for stretch in stretches)
    return float(max(min(max(_WINDOW_RADIANS / frequency, quiet), longest / 5), 5 * period))


def _driver_is_better(from_positions: Array, driver: Array, noise: Array) -> Array:
    """Say for each joint whether the driver's velocity agrees with the positions, but is quieter.

    One in other units, or filtered enough to lag, disagrees by more than the positions' noise.
    """

    def roughness(values: Array) -> Array:
        return np.diff(values, 3, axis=0).std(axis=0)

    matters = noise > _NOISE_SHARE * from_positions.std(axis=0)
    agrees = (driver - from_positions).std(axis=0) < 1.5 * noise
    return matters & agrees & (roughness(driver) < roughness(from_positions) / 2)


def _cell_means(time: Array, values: Array, nodes: Array, step: float) -> Array:
    edges = np.clip(np.append(nodes, nodes[-1] + step) - step / 2, time[0], time[-1])
    area = CubicSpline(time, values - values[0]).antiderivative()(edges)
    return values[0] + np.diff(area, axis=0) / np.diff(edges)[:, None]


def _states(stretch: Samples, nodes: Array, step: float, velocity_noise: Array) -> Array:
    time = stretch.time - stretch.time[0]
    simpson = np.array([1.0, 4.0, 1.0]) / 6
    position = _cell_means(time, stretch.position, nodes, step)
    velocity = np.gradient(position, step, axis=0)
    if stretch.velocity is not None and np.all(np.abs(stretch.velocity) < 1e9):
        driver = _smooth(_cell_means(time, stretch.velocity, nodes, step), simpson)
        better = _driver_is_better(velocity[2:-2], driver[2:-2], velocity_noise)
        velocity = np.where(better, driver, velocity)
    return np.hstack([_smooth(position, simpson), velocity])


def smooth_motion(
    stretches: Sequence[Samples], joints: Sequence[Joint], widening: float = 1.0
) -> Motion:
    """Return the stretches, laid end to end on one grid, as errors from the target.

    The windows are `widening` times their usual length.
    """
    period, noise = sample_period(stretches), position_noise(stretches)
    swing, speed = _swing(stretches, joints, int(0.1 / (region_frequency(joints) * period)))
    measured = float(np.exp(np.log(speed / swing).mean()))
    frequency = float(np.clip(region_frequency(joints), measured, 2 * measured))
    length = widening * _window_length(stretches, frequency, speed, noise, period)
    step = length / _STEPS_PER_WINDOW
    longest_lag = max(7 * period, 0.4 * length)

    velocity_noise = noise * np.sqrt(min(period / step, 1.0) / 2) / step
    width = int(min(np.ceil((velocity_noise / (_NOISE_SHARE * speed)).max() ** (2 / 3)) - 1, 4))
    kernel = np.hanning(2 * max(width, 0) + 3)[1:-1]
    kernel /= kernel.sum()
    margin = (len(kernel) / 2 + 2) * step
    # A torque that was measured through a filter seems to come after its effect.
    lags = np.linspace(-max(3.5 * period, 0.2 * length), longest_lag, 29)

    stretches = [
        s for s in stretches if np.ptp(s.time) > length + np.ptp(lags) + 2 * (margin + step)
    ]
    if not stretches:
        needed = length + np.ptp(lags) + 2 * margin
        raise NotLearnable(
            "samples", f"no stretch between gaps lasts {needed:.2g} s. Record longer."
        )
    grids = [np.arange(int(np.ptp(stretch.time) / step) + 1) * step for stretch in stretches]
    usable = np.concatenate(
        [(g >= longest_lag + margin) & (g + step <= g[-1] + lags[0] - margin) for g in grids]
    )[:-1]
    rough = np.concatenate(
        [_states(s, g, step, velocity_noise) for s, g in zip(stretches, grids, strict=True)]
    )
    rough[:, : len(joints)] -= column(joints, "target")
    nodes = np.arange(len(rough)) * step
    starts = step * np.cumsum([0, *map(len, grids[:-1])])
    stamps = np.concatenate(
        [s.time - s.time[0] + start for s, start in zip(stretches, starts, strict=True)]
    )

    def staircase(signals: list[Array]) -> Staircase:
        areas = np.concatenate(signals)[:-1] * np.diff(stamps)[:, None]
        integral = np.cumsum(np.vstack([0 * areas[:1], areas]).T, axis=1)
        return Staircase(stamps, integral, nodes, np.convolve(kernel, _DIFFERENCE_KERNEL))

    velocity = rough[:, len(joints) :]
    sign = midpoints(velocity) / midpoints(np.hypot(velocity, velocity_noise + 1e-4 * speed))
    efforts = [stretch.effort for stretch in stretches if stretch.effort is not None]
    hop = step * np.clip(usable.sum() // max(400, 150 * len(joints)), 3, 5)
    return Motion(
        states=_smooth(rough, kernel),
        sliding=_smooth(sign, np.convolve(kernel, _DIFFERENCE_KERNEL)),
        resting=np.abs(midpoints(velocity)) < np.maximum(2.5 * velocity_noise, 0.02 * speed),
        command=staircase([stretch.command for stretch in stretches]),
        effort=staircase(efforts) if efforts else None,
        windows=bump_windows(nodes, length, hop, usable),
        step=step,
        window_length=length,
        period=period,
        lags=lags,
        position_noise=noise,
        overlap=0.6 * length / hop,
    )
