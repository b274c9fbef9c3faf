"""Stretches of samples on an even grid, as the torque that was sent and what its model misses."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples
from radp_ros.dynamics.effort_path import EffortPath
from radp_ros.dynamics.protocol import Dynamics

_STEP = 1.01  # From one frequency to the next: six across the peak of a damping ratio of 0.03.
_TOP = 0.4  # Of the rate. Nearer to Nyquist's frequency, a held command moves nothing.
_FASTEST = 600.0  # Hz. Faster samples are taken in strides; no gearbox rings near that.
_MEMORY = 0.08  # s of the past in the predictor: about a period of the slowest resonances.
FEWEST_TAPS = 8  # At a low rate: two modes, and the lag.


@dataclass(frozen=True)
class Grid:
    """The predictor looks at `taps` past samples that are `stride` periods apart."""

    period: float
    lag: float

    @property
    def stride(self) -> int:
        return int(np.ceil(1 / (self.period * _FASTEST)))

    @property
    def step(self) -> float:
        return self.stride * self.period

    @property
    def taps(self) -> int:
        return max(round(_MEMORY / self.step), FEWEST_TAPS)

    @property
    def span(self) -> int:
        return self.stride * self.taps

    @property
    def frequency(self) -> Array:
        """From where the predictor's memory is a twentieth of a period."""
        count = int(np.log(20 * _TOP * self.taps) / np.log(_STEP))
        return _TOP / self.step * _STEP ** np.arange(-count, 1)

    @property
    def rigid(self) -> Array:
        """The weights of past torques, held and late, in the positions' second difference."""
        late = self.lag / self.period
        edges = np.clip(np.arange(int(late) + 5) - late - 2, -1, 1)
        return np.diff(np.where(edges < 0, (1 + edges) ** 2 / 2, 1 - (1 - edges) ** 2 / 2))

    @property
    def unaliased(self) -> Array:
        """The response of `rigid` without its aliases, which cancel it toward Nyquist's limit."""
        late = np.exp(-2j * np.pi * self.frequency * (self.lag + 1.5 * self.period))
        return late * np.sinc(self.frequency * self.period) ** 3

    @property
    def integrator(self) -> Array:
        """A double integral that forgets within the memory, and so leaves encoder noise white."""
        age = np.arange(1, 4 * self.span)
        return age * np.exp(-4 * (age - 1) / self.span)

    @property
    def mean(self) -> Array:
        """A command lasts for one period, so a stride's worth of them is averaged."""
        return np.ones(self.stride) / self.stride

    def transform(self, kernel: Array) -> Array:
        """Return the response of a filter with these weights on past samples."""
        return np.polyval(kernel[::-1], np.exp(-2j * np.pi * self.frequency * self.period))


@dataclass(frozen=True, eq=False)
class Signals:
    """One stretch. `sent` is the torque that the `command` puts on the joint.

    `missed` is the torque that the motion needs less that, integrated.
    """

    position: Array
    speed: Array
    command: Array
    sent: Array
    missed: Array

    @classmethod
    def of(
        cls,
        stretch: Samples,
        model: Dynamics,
        origin: Array | float,
        path: EffortPath | None,
        grid: Grid,
    ) -> "Signals":
        position, command = _evenly(stretch, grid)
        position, sent = position - origin, command
        speed = _smooth(np.gradient(position, grid.period, axis=0), grid.span // 4)
        if path is not None:
            sent = _felt(sent, np.hstack([position, speed]), path, grid.period)
        second = np.diff(position, 2, axis=0) / grid.period**2
        needed = np.pad(model.torque(position[1:-1], speed[1:-1], second), ((2, 0), (0, 0)))
        missed = needed - _filtered(sent, grid.rigid)
        missed[: len(grid.rigid)] = 0.0
        command, sent = (_filtered(torque, grid.mean) for torque in (command, sent))
        return cls(position, speed, command, sent, _filtered(missed, grid.integrator))

    def sliding(self, joint: int, least: float, span: int) -> Array:
        """Return the samples before which the joint kept one direction for a whole `span`."""
        past = sliding_window_view(self.speed[:, joint], span + 1)[span // 2 :]
        steady = (past.min(axis=1) > least) | (past.max(axis=1) < -least)
        return np.flatnonzero(steady) + span + span // 2


def _filtered(values: Array, kernel: Array) -> Array:
    return np.column_stack([np.convolve(column, kernel)[: len(values)] for column in values.T])


def _smooth(values: Array, half: int) -> Array:
    kernel = np.hanning(2 * half + 3)[1:-1]
    padded = np.pad(values, ((half, half), (0, 0)), "edge")
    return _filtered(padded, kernel / kernel.sum())[2 * half :]


def _evenly(stretch: Samples, grid: Grid) -> tuple[Array, Array]:
    """Return positions and commands one period apart, with lost samples filled in."""
    time, position = stretch.time - stretch.time[0], stretch.position
    slots = np.append(0, np.cumsum(np.maximum(np.round(np.diff(time) / grid.period), 1)))
    late = (time - slots * grid.period)[:, None]
    speed = _smooth(np.gradient(position, time, axis=0), grid.span // 4)
    every = np.arange(slots[-1] + 1)
    # Uneven stamps may be when the samples were taken, or only when they arrived.
    versions = (
        np.column_stack([np.interp(every, slots, column) for column in version.T])
        for version in (position, position - speed * (late - _smooth(late, grid.span)))
    )
    smoothest = min(versions, key=lambda version: np.abs(np.diff(version, 3, axis=0)).sum())
    return smoothest, stretch.command[np.searchsorted(slots, every, "right") - 1]


def _felt(command: Array, states: Array, path: EffortPath, period: float) -> Array:
    """Return the mean torque on the joint in each period, with the hidden state's share."""
    settled, decay = path.settled(states, command), path.rate * period
    hidden = np.empty_like(settled)
    for j, (goal, rate) in enumerate(zip(settled.T, decay, strict=True)):
        left = np.exp(-rate * np.arange(min(len(goal), int(12 / rate) + 2)))
        gap = -np.convolve(np.diff(goal, prepend=goal[0]), left)[: len(goal)]
        hidden[:, j] = goal - gap * np.expm1(-rate) / rate
    return hidden if path.lagging else command + hidden
