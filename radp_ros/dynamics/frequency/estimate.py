"""Measuring the frequency response, from whatever broadband torque the commands hold.

What the rigid model misses is predicted from its own past and from the past commands: an ARX model
of high order. That is unbiased under feedback, needs no record of the excitation apart from the
command, and resolves a sharp peak from seconds of motion. Only samples in which the joint slides
count, since friction hides the resonance of a motor that it holds.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import minimum_filter1d

from radp_ros.arrays import Array
from radp_ros.data.conditioning import sample_period
from radp_ros.data.samples import Samples
from radp_ros.dynamics.effort_path import EffortPath
from radp_ros.dynamics.frequency.response import SHARPEST, FrequencyResponse
from radp_ros.dynamics.frequency.signals import FEWEST_TAPS, Grid, Signals
from radp_ros.dynamics.protocol import Dynamics

_MOST_SAMPLES = 30_000  # The latest are used. More add time, and resolve nothing that matters.
_SLIDING = 0.25  # Of the RMS speed. Below it, the motor may stick though the link moves.
_LEAST_DAMPING = 0.005  # Ratio. No joint has less, and the frequencies would step over the peak.
_TORQUE_NOISE = 0.01  # Of the command's spread: no model of a real joint is truer than this.
_NOISE = 2.5  # Standard errors. Noise exceeds them at one independent frequency in 500.
_PLAIN = 3.5  # The same for a resonance, which the user is told of: one in 200,000.
_HOPELESS = 4.0  # A standard error in which no usual resonance would be plain.
_AROUND = 45  # Frequencies: ± 25 %, beyond a peak, whose own error is large.
_PEAK = 2.0  # The least gain that is called a resonance.


def measure(
    stretches: Sequence[Samples],
    model: Dynamics,
    lag: float,
    origin: Array | float = 0.0,
    path: EffortPath | None = None,
) -> tuple[FrequencyResponse, ...]:
    """Return each joint's response. `stretches` have no long gaps, as from `stretches_of`.

    `lag` and `path` are the rigid model's, and `origin` the position from which it counts.
    """
    grid, parts, left = Grid(sample_period(stretches), lag), [], _MOST_SAMPLES
    for stretch in stretches[::-1]:
        if (count := min(len(stretch.time), left)) > 2 * grid.span + len(grid.rigid):
            parts.append(Signals.of(stretch[-count:], model, origin, path, grid))
            left -= count
    return tuple(_response(parts, j, grid) for j in range(stretches[0].position.shape[1]))


def unmeasured(period: float) -> FrequencyResponse:
    """Return the response of a joint of which the data show nothing."""
    return _response([], 0, Grid(period, 0.0))


def _response(parts: Sequence[Signals], joint: int, grid: Grid) -> FrequencyResponse:
    frequency = grid.frequency
    deviation, error = _deviation(parts, joint, grid)
    clear = np.clip(np.abs(deviation) / error - _NOISE + 0.5, 0, 1)
    # Below a coarse encoder's step, its error follows the motion and is no longer noise.
    clear *= minimum_filter1d(error, _AROUND) < _HOPELESS
    # The rigid model was fitted at the lowest frequencies, and knows them better.
    weight = np.clip(frequency / frequency[0] / 2 - 1, 0, 1)
    ratio = 1 + deviation * clear * weight
    gain = np.maximum(np.abs(ratio), 1e-6)
    # At high frequencies any error in the lag or the motor's own inertia looks like a high gain.
    peaks = gain > np.maximum.reduce([_PEAK + _PLAIN * error, np.roll(gain, 1), np.roll(gain, -1)])
    peak = int(np.argmax(((gain - 1) * peaks / np.sqrt(frequency))[:-1]))
    return FrequencyResponse(
        frequency=frequency,
        gain=gain,
        phase=np.unwrap(np.angle(ratio)),
        error=np.minimum(error, SHARPEST) * weight,
        resonance=float(frequency[peak]) if peaks[peak] else None,
    )


def _deviation(parts: Sequence[Signals], joint: int, grid: Grid) -> tuple[Array, Array]:
    """Return the measured ratio less 1, and its standard error."""
    speeds = np.concatenate([[0.0], *(part.speed[:, joint] for part in parts)])
    least, taps, stride = _SLIDING * np.sqrt(np.mean(speeds**2)), grid.taps, grid.stride
    rows = [part.sliding(joint, least, grid.span) for part in parts]
    count = sum(map(len, rows))
    if count < 6 * grid.span:  # Three for each unknown.
        return np.zeros(len(grid.frequency)), np.full(len(grid.frequency), np.inf)

    def past(name: str, first: int, many: int, column: int = joint) -> Array:
        ago = first + stride * np.arange(many)
        pairs = zip(parts, rows, strict=True)
        return np.vstack([getattr(part, name)[row[:, None] - ago, column] for part, row in pairs])

    offsets = np.hstack([np.ones((count, 1)), np.sign(past("speed", 0, 1))])
    design = np.hstack([past("missed", stride, taps), past("sent", 1, taps), offsets])
    weights, root, _ = _regression(design, past("missed", 0, 1)[:, 0])
    delays = np.exp(-2j * np.pi * np.outer(grid.frequency, np.arange(1, taps + 1)) * grid.step)
    inputs = delays * (grid.transform(np.append(0, grid.mean)) / delays[:, 0])[:, None]
    poles = _denominator(weights[:taps], delays[:, 0])
    missed = inputs @ weights[taps : 2 * taps] / poles
    slopes = np.hstack([delays * missed[:, None], inputs]) / poles[:, None]
    error = np.linalg.norm(slopes @ root[: 2 * taps], axis=1)
    scale = grid.transform(grid.integrator) * grid.unaliased

    # Only the part of the command that is not feedback measures anything.
    order, joints = FEWEST_TAPS, parts[0].position.shape[1]
    seen = [past("position", 0, order, k) for k in range(joints)]
    command, earlier = (
        past("command", 0, 1)[:, 0],
        np.hstack([past("command", stride, order), offsets]),
    )
    fresh = _regression(np.hstack([earlier, *seen]), command)[2]
    colour = 1 - delays[:, :order] @ _regression(earlier, command)[0][:order]
    floor = _TORQUE_NOISE * command.std() * np.abs(colour) / (fresh + 1e-300)
    error = np.hypot(error / np.abs(scale), floor * np.sqrt(grid.span / count))
    # Where nothing excites, the model's own faults would pass for the joint's response.
    return missed / scale, np.where(floor < 1, error, np.inf)


def _regression(design: Array, target: Array) -> tuple[Array, Array, float]:
    """Return the weights, a root of their covariance, and the RMS misfit. Knocks count for less."""
    trust = np.ones(len(target))
    norms = np.linalg.norm(design, axis=0) + 1e-300
    for _ in range(2):
        scaled = design * trust[:, None] / norms
        values, vectors = np.linalg.eigh(scaled.T @ scaled)
        root = vectors / np.sqrt(np.maximum(values, 1e-14 * values[-1]))
        weights = root @ (root.T @ (scaled.T @ (target * trust))) / norms
        misfit = target - design @ weights
        size = float(np.sqrt(np.mean(np.square(misfit * trust))))
        trust = 1 / np.hypot(1, misfit / (4 * np.median(np.abs(misfit)) + 1e-300))
    return weights, root / norms[:, None] * size, size


def _denominator(weights: Array, delay: Array) -> Array:
    """Return the predictor's A(z). The joint's modes are damped, so its roots are made so too."""
    roots = np.roots(np.append(1.0, -weights))
    size = np.maximum(np.abs(roots), 1e-12)
    most = np.exp(-_LEAST_DAMPING * np.abs(np.angle(roots)))
    damped = np.minimum(np.minimum(size, 1 / size), most)
    return (np.maximum(size, 1) * (1 - np.outer(delay, roots * damped / size))).prod(axis=1)
