"""The loop near the target as the controller closes it: sampled, late, on differenced positions."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from radp_ros.arrays import Array
from radp_ros.dynamics.effort_path import EffortPath
from radp_ros.dynamics.frequency.loop import LARGEST_MARGIN, furthest
from radp_ros.dynamics.protocol import LinearModel

_MOST_DELAY_STEPS = 6  # Past commands in the loop's state; more only slow the eigenvalues.


@dataclass(frozen=True, eq=False)
class Loop:
    """ṡ = drift·s + input·u(t − lag) + push·Δ under u = slope·s.

    s is x, followed by the hidden state where there is one. The law sees the velocity as a backward
    difference through a low-pass with the time constant `velocity_filter`.
    """

    drift: Array
    input: Array
    push: Array
    slope: Array
    period: float
    lag: float
    velocity_filter: float = 0.0

    @classmethod
    def around(
        cls, model: LinearModel, path: EffortPath | None, slope: Array, period: float, lag: float
    ) -> "Loop":
        drift, push = model.state_space()
        if path is None:
            return cls(drift, push, push, slope, period, lag)
        on_state = np.hstack([np.diag(path.rate * on) for on in (path.position, path.velocity)])
        drift = np.block([[drift, push], [on_state, -np.diag(path.rate)]])
        command = np.vstack([push * (not path.lagging), np.diag(path.rate * path.command)])
        slope = np.pad(slope, ((0, 0), (0, len(drift) - slope.shape[1])))
        push = np.pad(push, ((0, len(slope)), (0, 0)))
        return cls(drift, command, push, slope, period, lag)

    def filtered(self, velocity_filter: float) -> "Loop":
        return dataclasses.replace(self, velocity_filter=velocity_filter)

    @cached_property
    def poles(self) -> Array:
        """The closed loop's poles, were it continuous and without lag."""
        return np.linalg.eigvals(self.drift + self.input @ self.slope)

    @cached_property
    def bandwidth(self) -> float:
        return float(np.abs(self.poles).max())

    def stable(self, gain: float = 1.0, delay: float = 0.0) -> bool:
        """Return whether the sampled loop is stable with its gain multiplied and its lag longer."""
        free, feedback = self._transition(delay) if delay else self._usual_transition
        return bool(np.abs(np.linalg.eigvals(free + gain * feedback)).max() < 1)

    @cached_property
    def _usual_transition(self) -> tuple[Array, Array]:
        return self._transition(0.0)

    def _transition(self, delay: float) -> tuple[Array, Array]:
        """Return one period's transition matrix as its part without the law, and the law's part."""
        # A long delay is modelled with a longer period, which itself accounts for one period of it.
        whole = self.lag + delay + self.period
        period = max(self.period, min(whole / _MOST_DELAY_STEPS, 0.25 / self.bandwidth))
        steps, fraction = divmod(max(whole - period, 0.0) / period, 1.0)
        size, count = self.input.shape
        generator = np.zeros((size + count, size + count))
        generator[:size] = np.hstack([self.drift, self.input])
        full = scipy.linalg.expm(generator * period)[:size]
        late = scipy.linalg.expm(generator * period * (1 - fraction))[:size, size:]

        # The state is s, the last position, the last velocity estimate, and the last commands.
        unit = np.eye(size + (int(steps) + 3) * count)
        plant = unit[:size]
        position, velocity, *earlier = unit[size:].reshape(-1, count, len(unit))
        share = period / (period + self.velocity_filter)
        estimate = (1 - share) * velocity + share * (plant[:count] - position) / period
        seen = np.vstack([plant[:count], estimate, plant[2 * count :]])

        def after(command: Array) -> Array:
            commands = [command, *earlier]
            pushed = late @ commands[-2] + (full[:, size:] - late) @ commands[-1]
            moved = full[:, :size] @ plant + pushed
            return np.vstack([moved, plant[:count], estimate, *commands[:-1]])

        free = after(0 * position)
        return free, after(self.slope @ seen) - free

    def gain_margins(self) -> tuple[float, float]:
        """Return the least and the largest factor on the gain that keep the loop stable."""
        reach = np.log(LARGEST_MARGIN)
        low = furthest(lambda exponent: self.stable(gain=np.exp(-exponent)), reach)
        high = furthest(lambda exponent: self.stable(gain=np.exp(exponent)), reach)
        return 0.0 if low == reach else float(np.exp(-low)), float(np.exp(high))

    def delay_margin(self) -> float:
        """Return the further lag that keeps the loop stable, up to two radians of its bandwidth."""
        return furthest(lambda delay: self.stable(delay=delay), 2 / self.bandwidth)

    def amplification(self, state_weights: Array, pushes: Array) -> float:
        """Return the L2 gain from d to √Q, where Δ = `pushes`·d on each joint."""
        size, count = self.input.shape
        s = 1j * self.bandwidth * np.geomspace(1e-3, 10, 160)[:, None, None]
        seen = np.tile(np.eye(size, dtype=complex), (len(s), 1, 1))
        seen[:, count : 2 * count] *= np.exp(-s * self.period / 2) / (1 + s * self.velocity_filter)
        feedback = np.exp(-s * (self.lag + self.period / 2)) * (self.input @ self.slope @ seen)
        push = np.broadcast_to(self.push * pushes, (len(s), size, count))
        response = np.linalg.solve(s * np.eye(size) - self.drift - feedback, push)[:, : 2 * count]
        return float(np.linalg.norm(np.sqrt(state_weights)[:, None] * response, 2, (1, 2)).max())

    def noise_torque(self, position_noise: Array) -> Array:
        """Return the RMS torque that white noise on the positions causes."""
        count = len(position_noise)
        share = self.period / (self.period + self.velocity_filter)
        on_velocity = share / self.period * np.sqrt(2 / (2 - share))
        kp, kd = np.abs(self.slope[:, :count]), np.abs(self.slope[:, count : 2 * count])
        return np.linalg.norm((kp + kd * on_velocity) * position_noise, axis=1)
