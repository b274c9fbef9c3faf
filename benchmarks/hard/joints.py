"""Joints with what real gearboxes and buses have."""

import math
import random
from dataclasses import replace

from numpy.polynomial import Polynomial

from benchmarks.joints.presets import preset
from radp_ros.settings import Joint, Settings
from radp_ros.settings.control import ControlSettings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.mechanics import spring_constants

Case = tuple[Settings, SimSettings]

_RIG = SimSettings(
    integrator_time=0.0, lag=0.002, actuator_time=0.001, velocity="missing", effort="missing"
)


def cobot_elbow(resonance: float = 0.0, encoder: str = "link") -> Case:
    """Return a harmonic drive of 120 N·m. With no `resonance`, in Hz, it is rigid."""
    joint = Joint(
        name="elbow",
        target=0.3,
        lower=-0.7,
        upper=1.3,
        max_velocity=2.5,
        max_effort=120.0,
        region_position=0.4,
        region_velocity=1.0,
        cost_position=1e6,
        cost_velocity=1e4,
        cost_effort=1.0,
        kp=200.0,
        kd=25.0,
    )
    sim = replace(_bodies(1.2, 1.0, 25.0), coulomb=5.0, viscous=8.0, encoder_bits=19)
    return Settings((joint,)), replace(sim, resonance=resonance, encoder_side=encoder)


def light_joint(resonance: float = 0.0, encoder: str = "motor") -> Case:
    """Return a belt drive of 15 N·m, with the `reach` preset's configuration."""
    joint = replace(preset("reach")[0].joints[0], disturbance="none")
    sim = replace(_bodies(0.012, 0.066, 2.9), coulomb=0.08, viscous=0.02, encoder_bits=14)
    return Settings((joint,)), replace(sim, resonance=resonance, encoder_side=encoder)


def hard_joint(seed: int, wrong_sign: bool = False) -> Case:
    """Return a joint between those two and beyond, and what its owner might configure.

    The owner knows the inertia roughly, knows nothing of the spring, and has found gains that
    hold. Where none are found, the joint is drawn again with the same resonance and encoder.
    """
    draw = random.Random(f"hard joint {seed}")
    resonance = _around(draw, 10, 60) if draw.random() < 0.9 else 0.0
    encoder = draw.choice(("motor", "link"))
    while True:
        sim, size = _draw_plant(draw, resonance, encoder)
        if gains := _gains_that_hold(draw, sim):
            break
    joint = _draw_joint(draw, sim, size, *gains)
    start = joint.target + joint.region_position * draw.uniform(-0.5, 0.5)
    if draw.random() < 0.5:
        joint = replace(joint, initial_effort=sim.load * math.cos(start) * draw.uniform(0.7, 1.3))
    sim = replace(sim, seed=seed, start=(start,), actuator_gain=-1.0 if wrong_sign else 1.0)
    return Settings((joint,), ControlSettings(seed=seed)), sim


def _around(draw: random.Random, low: float, high: float) -> float:
    return math.exp(draw.uniform(math.log(low), math.log(high)))


def _bodies(motor: float, link: float, load: float) -> SimSettings:
    """The link is a rod, so that carrying its mass once more doubles the load."""
    length = 0.75 * link * _RIG.gravity / load
    mass, inertia = load / (_RIG.gravity * length), motor + link
    return replace(_RIG, inertia=inertia, motor_share=motor / inertia, mass=mass, length=length)


def _draw_plant(draw: random.Random, resonance: float, encoder: str) -> tuple[SimSettings, float]:
    """Return a plant, and its size: the gravity load in N·m, were its axis level."""

    def sometimes(chance: float, value: float) -> float:
        return value if draw.random() < chance else 0.0

    between = draw.uniform
    link = _around(draw, 0.03, 2.5)
    size, rate = link * between(18, 45), draw.choice((250.0, 500.0, 500.0, 1000.0))
    coulomb = size * _around(draw, 0.025, 0.22)
    sim = replace(
        _bodies(link * _around(draw, 0.15, 1.6), link, size),
        gravity=sometimes(0.9, _RIG.gravity),
        rate=rate,
        lag=between(0.001, 0.004),
        lag_spread=sometimes(0.4, _around(draw, 0.002, 0.02)),
        jitter=sometimes(0.5, 0.05 / rate),
        resonance=resonance,
        spring_damping=between(0.02, 0.05),
        encoder_side=encoder,
        encoder_bits=draw.randint(14, 19),
        backlash=sometimes(0.4, _around(draw, 0.0003, 0.003)),
        coulomb=coulomb,
        stiction=coulomb * between(1.0, 1.6),
        stribeck=_around(draw, 0.01, 0.1),
        load_friction=sometimes(0.5, between(0.02, 0.12)),
        viscous=coulomb * between(0.25, 1.6),
        cogging=sometimes(0.5, coulomb * between(0.05, 0.3)),
        cogging_cycles=float(draw.randint(12, 100)),
    )
    return sim, size


def _gains_that_hold(draw: random.Random, sim: SimSettings) -> tuple[float, float] | None:
    """Begin with usual gains, and turn them down until they hold with a margin."""
    kp = max(1.4 * sim.load, sim.inertia * draw.uniform(6, 10) ** 2)
    kd = 2 * draw.uniform(0.45, 0.8) * math.sqrt(kp * sim.inertia)
    while kd + sim.viscous >= 2 * 0.25 * math.sqrt(kp * sim.inertia) and kd > sim.viscous / 4:
        if holds(sim, kp, kd) and holds(sim, 1.5 * kp, 1.5 * kd):
            return kp, kd
        kp, kd = max(1.4 * sim.load, 0.9 * kp), 0.85 * kd
    return None


def holds(sim: SimSettings, kp: float, kd: float) -> bool:
    """Return whether PD gains are stable with no help from dry friction or the backlash.

    The shortest and the longest delay are tried, with and without a velocity filter.
    """
    s = Polynomial([0.0, 1.0])
    motor = sim.inertia * sim.motor_share
    link = sim.inertia - motor
    moved, body = s**0, sim.inertia * s**2 + sim.viscous * s
    if sim.resonance:
        spring = Polynomial(spring_constants(sim, motor, link))
        moved = spring if sim.encoder_side == "link" else link * s**2 + spring
        body = (motor * s**2 + sim.viscous * s + spring) * (link * s**2 + spring) - spring**2
    for delay in (sim.lag + 0.5 / sim.rate, sim.lag + sim.lag_spread + 0.5 / sim.rate):
        early, late = (Polynomial([1, t / 2, t**2 / 10, t**3 / 120]) for t in (-delay, delay))
        for smoothing in (0.5 / sim.rate, 0.01):
            law = kp * (1 + smoothing * s) + kd * s
            lags = late * (1 + smoothing * s) * (1 + sim.actuator_time * s)
            if (body * lags + moved * law * early).roots().real.max() >= 0:
                return False
    return True


def _draw_joint(draw: random.Random, sim: SimSettings, size: float, kp: float, kd: float) -> Joint:
    between = draw.uniform
    target, region = between(-1.2, 1.2), between(0.3, 0.8)
    speed = region * between(2.5, 4.4)
    delay = sim.lag + sim.lag_spread / 2 + 1 / sim.rate
    bandwidth = min(between(10, 22), 0.25 / delay)
    weight = (sim.inertia * bandwidth**2) ** 2
    return Joint(
        name="joint",
        target=target,
        lower=target - region * between(2, 3),
        upper=target + region * between(2, 3),
        max_velocity=speed * between(2.2, 3),
        max_effort=size * between(4, 6),
        region_position=region,
        region_velocity=speed,
        cost_position=weight,
        cost_velocity=weight * _around(draw, 0.003, 0.015),
        cost_effort=1.0,
        kp=kp,
        kd=kd,
    )
