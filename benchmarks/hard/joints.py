"""Joints with what real gearboxes and buses have, and the judge of a run on them."""

import copy
import math
import random
import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import Polynomial

from benchmarks.joints.presets import preset
from benchmarks.limits import limits_passed
from radp_ros.arrays import Array
from radp_ros.policy.policy import Policy
from radp_ros.settings import Joint, Settings
from radp_ros.settings.control import ControlSettings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant
from radp_ros.sim.loop import Loop
from radp_ros.sim.mechanics import spring_constants
from radp_ros.sim.rollout import Law, holding_torque, initial_law, policy_law

Case = tuple[Settings, SimSettings]

_RIG = SimSettings(
    integrator_time=0.0, lag=0.002, actuator_time=0.001, velocity="missing", effort="missing"
)
_PATIENCE = 120.0  # Simulated seconds in which to reach `run`.
_PUSH = 0.05  # s
_WATCHED = 2.0  # s after a push or a step. Oscillation is looked for in the last third.
_VERDICTS = {"sign": r"sign\W* (is wrong|to )", "frozen": "frozen", "stuck": "stuck"}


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


@dataclass(frozen=True)
class Response:
    """The true cost of a recovery, and what is left of it at the end.

    `speed` is the link's RMS speed over the region's, and `torque` the command's standard
    deviation over the effort limit.
    """

    cost: float
    speed: float
    torque: float

    def oscillates(self, initial: "Response") -> bool:
        """A link also rings on a motor that friction holds, which is not the law's doing."""
        swings = self.speed > max(0.05, 1.5 * initial.speed)
        return swings or self.torque > max(0.04, 1.5 * initial.torque)


@dataclass(frozen=True)
class Judgement:
    """How a run went on the true plant.

    Attributes:
        phase, cause: `run`, or where and why the controller ended instead.
        verdict: "sign", "frozen" or "stuck" if the cause says so; else empty.
        limits: The limits that were passed, at any time.
        seconds: Simulated, until that phase.
        push, step: The responses under what was learned, and under the initial gains.
        stayed: Whether the controller was still in `run` after the push.
    """

    phase: str
    cause: str
    verdict: str
    limits: tuple[str, ...]
    seconds: float
    push: tuple[Response, Response] | None = None
    step: tuple[Response, Response] | None = None
    stayed: bool = False

    @property
    def cost_ratio(self) -> float:
        """The worse of push and step, over the initial gains; NaN with no policy."""
        pairs = filter(None, (self.push, self.step))
        return max((ours.cost / initial.cost for ours, initial in pairs), default=math.nan)

    @property
    def oscillates(self) -> bool:
        pairs = filter(None, (self.push, self.step))
        return any(ours.oscillates(initial) for ours, initial in pairs)


def judge(settings: Settings, sim: SimSettings) -> Judgement:
    """Take the joint through the phases, and then try what was learned.

    The push goes to the running controller, and to a copy of it in `hold`. The monitor is off,
    so that its fallback cannot hide a bad law. The step goes to `policy.torque`, with no notch.
    """
    loop = Loop(replace(settings, control=replace(settings.control, monitor_tolerance=1e6)), sim)
    if loop.start():
        loop.run_until(lambda: loop.controller.phase in ("run", "hold", "fault"), _PATIENCE)
    status, seconds = loop.status, loop.time
    verdict = next((k for k, said in _VERDICTS.items() if re.search(said, status.cause)), "")
    ended = Judgement(status.phase, status.cause, verdict, (), seconds)
    if status.phase == "run" and loop.result is not None:
        loop.run(1.0)
        loop.learner = None
        held = copy.deepcopy(loop)
        held.controller.stop(held.time)
        push = pushed(loop, settings, sim), pushed(held, settings, sim)
        step = stepped(loop.result.policy, settings, sim)
        ended = replace(ended, push=push, step=step, stayed=loop.controller.phase == "run")
    return replace(ended, limits=tuple(limits_passed(loop.trace(), settings)))


def pushed(loop: Loop, settings: Settings, sim: SimSettings) -> Response:
    """Knock the link to half of the region's speed, and watch the controller recover."""
    loop.run(0.5)
    knock = sim.inertia * settings.joints[0].region_velocity / 2 / _PUSH
    loop.rig.push([knock + max(sim.stiction, sim.coulomb)])
    begun = loop.time
    loop.run(_PUSH)
    loop.rig.push([0.0])
    loop.run(_WATCHED)
    trace = loop.trace()
    rows = np.hstack([trace.position, trace.velocity, trace.torque])[trace.time >= begun]
    return _response(rows, _PUSH + _WATCHED, settings, sim)


def stepped(policy: Policy, settings: Settings, sim: SimSettings) -> tuple[Response, Response]:
    """Let go at half of the region, under the policy and under the initial gains.

    Both get the encoder's positions, and their differences through the policy's velocity filter.
    """
    smoothing = policy.point.metrics.velocity_filter
    ours = _let_go(policy_law(policy), smoothing, settings, sim)
    return ours, _let_go(initial_law(sim, settings), smoothing, settings, sim)


def _let_go(law: Law, smoothing: float, settings: Settings, sim: SimSettings) -> Response:
    (joint,), plant = settings.joints, make_plant(replace(sim, loss=0.0), settings)
    start = [joint.target - joint.region_position / 2]
    plant.launch(start, [0.0], plant.mechanics.holding_torque(start))
    rows, last, speed = [], None, 0.0
    while plant.time < _WATCHED and (sensed := plant.read()):
        if last is not None:
            passed = (sensed.stamp_ns - last.stamp_ns) / 1e9
            moved = sensed.position[0] - last.position[0]
            speed += (moved - speed * passed) / (passed + smoothing)
        last = sensed
        wanted = law(np.array(sensed.position), np.array([speed]), np.zeros(1))[0]
        torque = min(max(wanted, -joint.max_effort), joint.max_effort)
        (position,), (velocity,) = plant.mechanics.links()
        rows.append((position, velocity, torque))
        plant.step([torque])
    return _response(np.array(rows), _WATCHED, settings, sim)


def _response(rows: Array, seconds: float, settings: Settings, sim: SimSettings) -> Response:
    (joint,), (position, velocity, torque) = settings.joints, rows.T
    rate = (
        joint.cost_position * (position - joint.target) ** 2
        + joint.cost_velocity * velocity**2
        + joint.cost_effort * (torque - holding_torque(sim, settings)) ** 2
    )
    late = slice(2 * len(rows) // 3, None)
    speed = math.sqrt(np.mean(velocity[late] ** 2)) / joint.region_velocity
    effort = float(torque[late].std()) / joint.max_effort
    return Response(seconds * float(rate.mean()), speed, effort)
