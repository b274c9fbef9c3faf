"""One motion of a simulated plant under a given law, and what it cost."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings, column
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.arm import Arm
from radp_ros.sim.rig import make_plant

Law = Callable[[Array, Array, Array], Array]
"""From position, velocity and measured effort to the whole command, one value per joint."""

_LOST = 10.0  # A motion has diverged once it is this many regions from the target.


@dataclass(frozen=True, eq=False)
class Rollout:
    """`time` has shape (N,), the other arrays (N, joints). A diverged motion is cut short."""

    time: Array
    position: Array
    velocity: Array
    torque: Array
    cost: float
    """∫ Q(x) + r (command − true holding torque)² dt; infinite if the motion diverged."""


def noise_free(sim: SimSettings) -> SimSettings:
    """Return `sim` with perfect sensors, a steady clock and delay, and no events."""
    return dataclasses.replace(
        sim,
        jitter=0.0,
        lag=sim.lag + sim.lag_spread / 2,
        lag_spread=0.0,
        payload=0.0,
        push=(),
        friction_drift=0.0,
        loss=0.0,
        encoder_bits=0,
        wrap=False,
        velocity="measured",
        effort="measured",
        position_noise=0.0,
        velocity_noise=0.0,
        effort_noise=0.0,
    )


def holding_torque(sim: SimSettings, settings: Settings) -> Array:
    """Return the command that truly holds the joints at their targets, T_hold."""
    target = [joint.target for joint in settings.joints]
    return np.array(make_plant(sim, settings).mechanics.holding_torque(target))


def initial_law(sim: SimSettings, settings: Settings) -> Law:
    """Return the initial gains around the true holding torque."""
    hold = holding_torque(sim, settings)
    target, kp, kd = (column(settings.joints, field) for field in ("target", "kp", "kd"))
    return lambda position, velocity, effort: hold - kp * (position - target) - kd * velocity


def rollout(
    sim: SimSettings,
    settings: Settings,
    law: Law,
    offset: Sequence[float] | Array,
    duration: float,
    *,
    velocity: Sequence[float] | Array | None = None,
    hidden: float = 0.0,
) -> Rollout:
    """Run `law` at the plant's rate, without noise, from `offset` rad off the targets.

    The actuator and the hidden states start as if the plant had been held at the *target*, and
    Δ starts at `hidden` N·m. Lag, friction and the effort limit apply.
    """
    plant = make_plant(noise_free(sim), settings)
    target, limit = column(settings.joints, "target"), column(settings.joints, "max_effort")
    reach = _LOST * column(settings.joints, "region_position")
    hold = np.array(plant.mechanics.holding_torque(target.tolist()))
    speed = np.zeros_like(target) if velocity is None else np.asarray(velocity, dtype=float)
    plant.launch((target + offset).tolist(), speed.tolist(), hold.tolist(), hidden)
    rows, diverged = [], False
    for _ in range(round(duration * sim.rate) + 1):
        sensed = plant.read()
        assert sensed is not None  # No message is lost without noise.
        state = np.array([sensed.position, sensed.velocity, sensed.effort])
        torque = np.minimum(np.maximum(law(*state), -limit), limit)
        rows.append((plant.position, plant.velocity, torque))
        diverged = not ((np.abs(state[0] - target) < reach) & np.isfinite(torque)).all()
        if diverged:
            break
        plant.step(torque)
    positions, velocities, torques = np.array(rows).transpose(1, 0, 2)
    cost = plant.period * _summed_cost(settings, positions - target, velocities, torques - hold)
    time = plant.period * np.arange(len(rows))
    return Rollout(time, positions, velocities, torques, np.inf if diverged else cost)


def papers_reach(sim: SimSettings, settings: Settings, law: Law, duration: float = 2.0) -> Rollout:
    """Run the single joint from x₁ = −π/4, x₂ = 0, w = 1, or from the region's edge if nearer.

    An arm starts from rest, with each joint 0.6 of its region off the target, to alternate sides.
    """
    region = column(settings.joints, "region_position")
    if sim.model:
        return rollout(sim, settings, law, -0.6 * region * (-1) ** np.arange(len(region)), duration)
    return rollout(sim, settings, law, -np.minimum(np.pi / 4, region), duration, hidden=1.0)


def policy_law(policy: Policy, robust: bool = True) -> Law:
    """Return a learned policy's u_ro, or its û, as a law."""
    return lambda position, velocity, effort: policy.torque(position, velocity, robust, effort)


def skeletons(sim: SimSettings, settings: Settings, positions: Array) -> Array:
    """Return segments (N, S, 2, 3), in metres with z up, that draw the plant at N positions."""
    if sim.model:
        arm = Arm(sim, settings.names)
        return np.array([arm.skeleton(position) for position in positions])
    angle = positions[:, 0]
    tip = 2 * sim.length * np.stack([np.cos(angle), 0 * angle, np.sin(angle)], axis=1)
    return np.stack([0 * tip, tip], axis=1)[:, None]


def _summed_cost(settings: Settings, error: Array, velocity: Array, torque: Array) -> float:
    """Sum the state's cost by trapezoids and the torque's as a staircase."""
    q1, q2, r = (column(settings.joints, f"cost_{of}") for of in ("position", "velocity", "effort"))
    state = error**2 @ q1 + velocity**2 @ q2
    return float(np.sum((state[1:] + state[:-1]) / 2 + torque[:-1] ** 2 @ r))
