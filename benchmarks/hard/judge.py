"""The judge of a run on a hard joint: what was learned, beside the initial gains."""

import copy
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from benchmarks.limits import limits_passed
from radp_ros.arrays import Array
from radp_ros.policy.policy import Policy
from radp_ros.settings import Settings
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import make_plant
from radp_ros.sim.loop import Loop
from radp_ros.sim.mechanics import spring_constants
from radp_ros.sim.rollout import Law, holding_torque, initial_law, policy_law

_PATIENCE = 120.0  # Simulated seconds in which to reach `run`.
_WAYS = (1, -1)
_PUSH = 0.05  # s
_WATCHED = 2.0  # s after a push or a step. Oscillation is looked for in the last third.
_VERDICTS = {"sign": r"sign\W* (is wrong|to )", "frozen": "frozen", "stuck": "stuck"}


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


Pair = tuple[Response, Response]


@dataclass(frozen=True)
class Judgement:
    """How a run went on the true plant.

    Attributes:
        phase, cause: `run`, or where and why the controller ended instead.
        verdict: "sign", "frozen" or "stuck" if the cause says so; else empty.
        limits: The limits that were passed, at any time.
        seconds: Simulated, until that phase.
        push, step: One way and the other: under what was learned, and under the initial gains.
        stayed: Whether the controller was still in `run` after the push.
    """

    phase: str
    cause: str
    verdict: str
    limits: tuple[str, ...]
    seconds: float
    push: tuple[Pair, ...] = ()
    step: tuple[Pair, ...] = ()
    stayed: bool = False

    @property
    def cost_ratio(self) -> float:
        """The worse of pushes and steps, over the initial gains; NaN with no policy."""
        return max(map(_ratio, filter(None, (self.push, self.step))), default=math.nan)

    @property
    def one_way_ratio(self) -> float:
        """The same for the worst single push or step."""
        return max((_ratio([pair]) for pair in self.push + self.step), default=math.nan)

    @property
    def oscillates(self) -> bool:
        """A fallback from `run` counts too, since it would hide an oscillation."""
        rings = any(ours.oscillates(initial) for ours, initial in self.push + self.step)
        return rings or (bool(self.push) and not self.stayed)


def _ratio(pairs: Sequence[Pair]) -> float:
    return sum(ours.cost for ours, _ in pairs) / sum(initial.cost for _, initial in pairs)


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
    tried = [loop]
    if status.phase == "run" and loop.result is not None:
        loop.run(1.0)
        loop.learner, policy = None, loop.result.policy
        tried, push = [copy.deepcopy(loop) for _ in _WAYS], []
        for running, way in zip(tried, _WAYS, strict=True):
            held = copy.deepcopy(loop)
            held.controller.stop(held.time)
            push.append((pushed(running, settings, sim, way), pushed(held, settings, sim, way)))
        step = tuple(stepped(policy, settings, sim, way) for way in _WAYS)
        stayed = all(it.controller.phase == "run" for it in tried)
        ended = replace(ended, push=tuple(push), step=step, stayed=stayed)
    limits = {limit for it in tried for limit in limits_passed(it.trace(), settings)}
    return replace(ended, limits=tuple(sorted(limits)))


def pushed(loop: Loop, settings: Settings, sim: SimSettings, way: int = 1) -> Response:
    """Knock the link to half of the region's speed, and watch the controller recover."""
    loop.run(0.5)
    knock = sim.inertia * settings.joints[0].region_velocity / 2 / _PUSH
    loop.rig.push([way * (knock + max(sim.stiction, sim.coulomb))])
    begun = loop.time
    loop.run(_PUSH)
    loop.rig.push([0.0])
    loop.run(_WATCHED)
    trace = loop.trace()
    rows = np.hstack([trace.position, trace.velocity, trace.torque])[trace.time >= begun]
    return _response(rows, _PUSH + _WATCHED, settings, sim)


def stepped(policy: Policy, settings: Settings, sim: SimSettings, way: int) -> Pair:
    """Let go at half of the region, under the policy and under the initial gains.

    Both get the encoder's positions, and their differences through the policy's velocity filter.
    """
    smoothing = policy.point.metrics.velocity_filter
    ours = _let_go(policy_law(policy), way, smoothing, settings, sim)
    return ours, _let_go(initial_law(sim, settings), way, smoothing, settings, sim)


def _let_go(law: Law, way: int, smoothing: float, settings: Settings, sim: SimSettings) -> Response:
    (joint,), plant = settings.joints, make_plant(replace(sim, loss=0.0), settings)
    start = [joint.target - way * joint.region_position / 2]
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
        joint.cost_position * (position + _sag(settings, sim) - joint.target) ** 2
        + joint.cost_velocity * velocity**2
        + joint.cost_effort * (torque - holding_torque(sim, settings)) ** 2
    )
    late = slice(2 * len(rows) // 3, None)
    speed = math.sqrt(np.mean(velocity[late] ** 2)) / joint.region_velocity
    effort = float(torque[late].std()) / joint.max_effort
    return Response(seconds * float(rate.mean()), speed, effort)


def _sag(settings: Settings, sim: SimSettings) -> float:
    """Return how far the link hangs behind an encoder on the motor, which no law can see."""
    if not sim.resonance or sim.encoder_side == "link":
        return 0.0
    motor = sim.inertia * sim.motor_share
    stiffness, _ = spring_constants(sim, motor, sim.inertia - motor)
    return float(holding_torque(sim, settings)[0] / stiffness)
