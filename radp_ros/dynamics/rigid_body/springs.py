"""Springs between an arm's motors and its links, where the encoders are on the links.

Coupled springs have modes that move with the pose, so a response measured joint by joint smears
their peaks. But what the rigid model misses has one number for each joint, at every pose:

    command − rigid model's command = softness · d²τ/dt²

τ is the torque that the links need, and the softness is the rotor's inertia over the spring's
stiffness.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from radp_ros.arrays import Array
from radp_ros.data.conditioning import sample_period
from radp_ros.data.samples import Samples
from radp_ros.dynamics.frequency.loop import MeasuredLoop
from radp_ros.dynamics.frequency.response import SHARPEST, FrequencyResponse
from radp_ros.dynamics.rigid_body.model import RigidBody

_WIDTH = 2.0
"""The window's σ, in rad of the resonance. A narrower one lets the encoders' noise through."""
_EXPLAINED = 0.3
"""The least share of what is missed near the resonance that a spring must explain."""
_SLIDING = 0.1
"""Of the RMS speed. Below it a motor may stick, and its friction be anything."""
_HIGHEST = 100.0
"""Hz. No gearbox rings above this, and there an encoder's noise would pass for a spring."""
_BELOW = 0.65
"""Of the resonance. Up to here a link moves more than its rigid model, and a motor less."""


def fit_softness(
    stretches: Sequence[Samples],
    model: RigidBody,
    lag: float,
    responses: Sequence[FrequencyResponse],
) -> Array:
    """Return each joint's softness in s²: 0 if none shows, or if the encoder is on the motor."""
    resonances = [it.resonance for it in responses if it.resonance and it.resonance < _HIGHEST]
    if not resonances:
        return np.zeros(len(responses))
    resonance = float(np.median(resonances))
    rise = np.array([np.log(it.gain[it.frequency < _BELOW * resonance]).sum() for it in responses])
    on_link = (rise > 0) | (rise.sum() >= 0)
    return on_link * _softness(stretches, model, lag, resonance)


def _softness(
    stretches: Sequence[Samples], model: RigidBody, lag: float, resonance: float
) -> Array:
    period, sums = sample_period(stretches), np.zeros((3, len(model.rotor)))
    width = max(_WIDTH / (2 * np.pi * resonance * period), 1.0)
    reach = int(8 * width) + 1
    for stretch in stretches:
        since = stretch.time - stretch.time[0]
        if len(time := np.arange(0.0, since[-1], period)) < 4 * reach:
            continue
        position = np.column_stack([np.interp(time, since, it) for it in stretch.position.T])
        acting = time - lag - period / 2
        command = np.column_stack([np.interp(acting, since, it) for it in stretch.command.T])
        speed = gaussian_filter1d(position, 2 * width, axis=0, order=1) / period
        links, needed = model.dynamics.frictionless(position, speed, _bend(position, period))
        missed = gaussian_filter1d(command - needed - model.friction(speed, links), width, axis=0)
        cause = _bend(gaussian_filter1d(links, width, axis=0), period)
        missed, cause = (it - gaussian_filter1d(it, 3 * width, axis=0) for it in (missed, cause))
        sliding = np.abs(speed) > _SLIDING * np.sqrt(np.mean(speed**2, axis=0))
        sliding = minimum_filter1d(sliding, 2 * reach, axis=0, mode="constant")
        sums += (sliding * np.array([cause * cause, cause * missed, missed * missed])).sum(axis=1)
    softness = sums[1] / (sums[0] + 1e-300)
    return np.where((softness > 0) & (softness * sums[1] > _EXPLAINED * sums[2]), softness, 0.0)


def _bend(values: Array, period: float) -> Array:
    return np.pad(np.diff(values, 2, axis=0), ((1, 1), (0, 0)), "edge") / period**2


@dataclass(frozen=True, eq=False)
class SpringyLoop(MeasuredLoop):
    """The loop through such springs, as little damped as any is. It uses no measured response."""

    rotor: Array = field(kw_only=True)
    softness: Array = field(kw_only=True)

    @cached_property
    def resonances(self) -> Array:
        """In Hz, of each spring while the other joints are locked; vast where there is none."""
        links = self.model.inertia.diagonal() - self.rotor
        stiffening = 1 + self.rotor / links
        return np.sqrt(stiffening / (self.softness + 1e-300)) / (2 * np.pi)

    @cached_property
    def mobility(self) -> Array:
        """The links' positions per unit of command, of shape (frequencies, joints, joints)."""
        s = self.s[:, None]
        motors = (self.rotor * s + self.model.damping.diagonal()) * s
        links = self.impedance - motors[:, :, None] * np.eye(len(self.rotor))
        giving = self.softness * s**2 / (1 + s / (2 * np.pi * SHARPEST * self.resonances))
        return np.linalg.inv(self.impedance + giving[:, :, None] * links)

    def ratios(self, shift: float = 1.0) -> Array:
        return np.ones((len(self.frequency), len(self.rotor)))

    def feedback(self, factor: float = 1.0, delay: float = 0.0) -> Array:
        return super().feedback(factor, delay) @ self.mobility @ self.impedance

    def ringing(self) -> Array:
        """Return each joint's largest loop gain among the modes."""
        modes = self.frequency > 0.7 * min(self.resonances.min(), self.frequency[-1])
        loop = super().feedback()[modes] @ self.mobility[modes]
        return np.abs(loop.diagonal(0, 1, 2)).max(axis=0)
