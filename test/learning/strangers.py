"""Joints and logs that share no code with the simulated plants, with flaws that those lack."""

import dataclasses
import math
from collections import deque
from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_continuous_are

from radp_ros.data.samples import Samples
from radp_ros.settings import Joint, Settings

SIGNALS = ("sines", "chirp", "steps", "moves", "switching", "noise")


@dataclass(frozen=True)
class Stranger:
    """inertia·a = torque − load·sin(θ) − spring·x³ − viscous·v − drag·v|v|, with x = θ − target.

    The other fields are flaws: torques in N·m and times in seconds, but `lag` in samples.
    `flex` is the frequency, in rad/s, at which a third of the inertia rings against the motor.
    """

    joint: Joint
    inertia: float
    load: float
    rate: float = 500.0
    spring: float = 0.0
    viscous: float = 0.0
    drag: float = 0.0
    bits: int = 16
    lag: int = 0
    coulomb: float = 0.0
    stribeck: float = 0.0
    cogging: float = 0.0
    dead_zone: float = 0.0
    current_time: float = 0.0
    saturation: float = math.inf
    flex: float = 0.0
    pushes: float = 0.0

    @property
    def settings(self):
        return Settings((self.joint,))

    @property
    def holding(self):
        return self.load * math.sin(self.joint.target)

    @property
    def frequency(self):
        return self.joint.region_velocity / self.joint.region_position

    def flawless(self):
        smooth = self.spring, self.viscous, self.drag
        return Stranger(self.joint, self.inertia, self.load, 25 * self.frequency, *smooth, bits=50)

    def run(self, law, seconds, start=(0.0, 0.0), seed=0):
        """Return columns of time, measured angle, command, true error and true speed.

        `law(k, angle, speed)` sees the encoder and its difference, but the truth if `flawless`.
        """
        joint, period, count = self.joint, 1 / self.rate, 2 * math.pi / 2**self.bits
        parts = max(2, math.ceil(period * max(8 * self.flex, 40 * self.frequency)))
        step, random = period / parts, np.random.default_rng(seed)
        x, v = far_x, far_v = start
        drive, push, queue = self.holding, 0.0, deque([self.holding] * self.lag)
        near, far = (self.inertia * 2 / 3, self.inertia / 3) if self.flex else (self.inertia, 0.0)
        coupling, follow = self.flex**2 * near * far / self.inertia, 1.0
        if self.current_time:
            follow = -math.expm1(-step / self.current_time)
        rows, last = [], joint.target + x - v * period
        for k, knock in enumerate(random.normal(size=round(seconds * self.rate)).tolist()):
            angle = round((joint.target + x) / count) * count
            speed, last = v if self.bits == 50 else (angle - last) * self.rate, angle
            command = min(max(law(k, angle, speed), -joint.max_effort), joint.max_effort)
            rows.append((k * period, angle, command, x, v))
            queue.append(command)
            demand = min(max(queue.popleft(), -self.saturation), self.saturation)
            demand -= min(max(demand, -self.dead_zone), self.dead_zone)
            fading = period * self.frequency
            push += self.pushes * math.sqrt(2 * fading) * knock - fading * push
            for _ in range(parts):
                x, far_x = x + step / 2 * v, far_x + step / 2 * far_v
                drive += follow * (demand - drive)
                torque = drive + push + self.cogging * math.sin(40 * x)
                torque -= self.load * math.sin(joint.target + x) + self.spring * x**3
                torque -= (self.viscous + self.drag * abs(v)) * v
                if far:
                    twist = coupling * (x - far_x + 0.1 / self.flex * (v - far_v))
                    torque, far_v = torque - twist, far_v + step * twist / far
                slow = math.exp(-((v / (0.05 * joint.region_velocity)) ** 2))
                grip = step * (self.coulomb + self.stribeck * slow) / near
                v += step * torque / near
                v -= min(max(v, -grip), grip)
                x, far_x = x + step / 2 * v, far_x + step / 2 * far_v
            if abs(x) > 8 * joint.region_position:
                break
        return np.array(rows).T

    def log(self, signal="sines", radians=60.0, size=1.0, seed=0):
        """Return a log of the initial gains, with a signal on their reference or their torque."""
        joint, seconds = self.joint, radians / self.frequency
        phase = np.arange(round(seconds * self.rate)) / self.rate * self.frequency
        shape = _signal(signal, phase, np.random.default_rng(seed))
        extra = (self.holding + size * joint.kp * joint.region_position * shape).tolist()

        def law(k, angle, speed):
            return extra[k] - joint.kp * (angle - joint.target) - joint.kd * speed

        time, angle, command, _, _ = self.run(law, seconds, seed=seed)
        return Samples(time, angle[:, None], command[:, None])

    def linear_optimum(self):
        """Return the LQR gain (kp, kd) and the rate of its slowest pole."""
        joint = self.joint
        a = np.array([[0, self.inertia], [-self.load * math.cos(joint.target), -self.viscous]])
        a, b = a / self.inertia, np.array([[0], [1 / self.inertia]])
        weights = np.diag([joint.cost_position, joint.cost_velocity])
        gain = b.T @ solve_continuous_are(a, b, weights, [[joint.cost_effort]]) / joint.cost_effort
        return gain[0], -np.linalg.eigvals(a - b @ gain).real.max()

    def excess(self, policy):
        """Return û's worst cost over that of the true model's LQR, on the flawless joint."""
        joint, plain, ((kp, kd), slowest) = self.joint, self.flawless(), self.linear_optimum()

        def cost(law, start):
            _, _, command, x, v = plain.run(law, 5 / slowest, start)
            state = joint.cost_position * x**2 + joint.cost_velocity * v**2
            return np.sum(state + joint.cost_effort * (command - self.holding) ** 2)

        return max(
            cost(lambda _, x, v: policy.torque([x], [v], robust=False)[0], start)
            / cost(lambda _, x, v: self.holding - kp * (x - joint.target) - kd * v, start)
            for start in self._starts()
        )

    def unrest(self, policy):
        """Return the torque swing that u_ro leaves in the end, as a share of that at the start.

        Dry friction and outside pushes are taken away, since they would hide or feign it.
        """
        joint, slowest = self.joint, self.linear_optimum()[1]
        bare = dataclasses.replace(self, coulomb=0.0, stribeck=0.0, pushes=0.0, bits=30)
        seconds = 14 / slowest

        def swing(start):
            time, _, command, _, _ = bare.run(
                lambda _, x, v: policy.torque([x], [v])[0], seconds, start
            )
            late = command[time > 0.8 * seconds]
            return np.ptp(late) / joint.kp / joint.region_position if len(late) else math.inf

        return max(map(swing, self._starts()[:2]))

    def _starts(self):
        region = np.array([self.joint.region_position, self.joint.region_velocity])
        return (region * [(0.7, 0), (-0.6, -0.3), (-0.25, 0), (0, 0.5)]).tolist()


def _signal(kind, phase, random):
    """Return a signal of about unit size, over `phase` radians of the region's frequency."""
    if kind == "sines":
        ratios = np.geomspace(0.2, 3, 6) * random.uniform(0.85, 1.15, 6)
        return 0.33 * np.sin(phase[:, None] * ratios + random.uniform(0, 7, 6)).sum(axis=1)
    if kind == "chirp":
        return 0.8 * np.sin(0.1 * phase + 1.2 * phase**2 / phase[-1])
    if kind == "sine":
        return 0.8 * np.sin(random.uniform(0.5, 1.5) * phase)
    if kind == "none":
        return 0 * phase
    length = {"steps": 6.0, "moves": 5.0, "switching": 1.0, "noise": 0.2}[kind]
    index, part = np.divmod(phase / length, 1)
    index, count = index.astype(int), int(index[-1]) + 2
    if kind in ("switching", "noise"):
        return (random.choice([-0.8, 0.8], count) if length == 1 else random.normal(0, 1.3, count))[
            index
        ]
    levels = random.uniform(0.3, 0.9, count) * (-1) ** np.arange(count)
    eased = np.sin(np.pi / 2 * np.minimum(2 * part, 1)) ** 2 if kind == "moves" else 1
    return levels[index] + eased * (levels[index + 1] - levels[index])


def stranger(seed, **flaws):
    """Return a random joint with a cost and gains to suit. Torque flaws are shares of its swing."""
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    inertia, rate = between(0.002, 3), float(random.choice([100, 200, 500, 1000]))
    frequency, reach = between(2, min(12, rate / 18)), between(0.15, 1.2)
    load = inertia * frequency**2 * random.choice([0, between(0.1, 1.5)], p=[0.15, 0.85])
    target = float(random.choice([0, np.pi, random.uniform(-3, 3)], p=[0.15, 0.1, 0.75]))
    kp = load + inertia * frequency**2 * between(0.7, 1.5)
    kd, swing = between(0.6, 1.4) * math.sqrt(kp * inertia), kp * reach
    r = between(0.1, 10)
    q1 = r * (kp * between(0.6, 2)) ** 2
    limits = target - 3 * reach, target + 3 * reach, 5 * reach * frequency, load + 5 * swing
    cost = q1, r * (kd * between(0.2, 1)) ** 2, r
    joint = Joint("joint", target, *limits, reach, reach * frequency, *cost, kp, kd)
    fields = {
        "spring": random.choice([0, 0.5]) * kp / reach**2 * random.random(),
        "viscous": 0.3 * kd * random.random(),
        "drag": random.choice([0, 0.2]) * kd / joint.region_velocity,
        "bits": int(random.integers(12, 18)),
        "lag": int(random.integers(0, 3 if rate == 100 else 5)),
        "coulomb": 0.05 * swing * random.random(),
    }
    units = {"lag": 1, "bits": 1, "flex": frequency, "current_time": 1 / frequency}
    fields |= {name: value * units.get(name, swing) for name, value in flaws.items()}
    if "saturation" in flaws:
        fields["saturation"] += abs(load * math.sin(target))
    return Stranger(joint, inertia, float(load), rate, **fields)
