"""An arm that differs from its URDF, moved by a plain PD law. It shares no code with the fit."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pinocchio as pin

from radp_ros.arrays import Array
from radp_ros.data.samples import Samples

Path = Callable[[float], tuple[Array, Array, Array]]


@dataclass
class Rig:
    """`urdf` is read by Pinocchio's own parser. Joints that are not in `names` stand at `locked`.

    Masses are off by up to `mass_error`, and the last link holds a `tool` in kg. Rotors and
    friction grow with each joint's effort limit. With `compensated`, the driver adds the weight
    of the URDF's masses to the command. With a `resonance` in Hz, a spring joins each rotor to its
    link, sized at the start of a run, and the encoder is on the link.
    """

    urdf: str
    names: Sequence[str]
    seed: int = 0
    mass_error: float = 0.2
    tool: float = 0.5
    friction: float = 0.01
    gravity: Sequence[float] = (0.0, 0.0, -9.81)
    compensated: bool = False
    locked: Mapping[str, float] = field(default_factory=dict)
    period: float = 0.002
    lag_samples: int = 1
    step: float = 2 * np.pi / 2**17
    resonance: float = 0.0
    bandwidth: float = 30.0

    def __post_init__(self) -> None:
        whole = pin.buildModelFromXML(self.urdf)
        pose = np.array([self.locked.get(name, 0.0) for name in whole.names[1:]])
        fixed = [whole.getJointId(name) for name in whole.names[1:] if name not in self.names]
        self.nominal = pin.buildReducedModel(whole, fixed, _configuration(whole, pose))
        assert list(self.nominal.names[1:]) == list(self.names)
        self.nominal.gravity.linear = np.array(self.gravity, dtype=float)
        self.true, self._data = self.nominal.copy(), self.nominal.createData()
        random, count = np.random.default_rng(self.seed), len(self.names)
        for body in range(1, count + 1):
            factor = 1 + self.mass_error * random.uniform(-1, 1)
            own = self.true.inertias[body]
            self.true.inertias[body] = pin.Inertia(
                factor * own.mass, own.lever, factor * own.inertia
            )
        self.grasp(self.tool, (0.02, 0.05, 0.08))
        self.effort = self.true.effortLimit.copy()
        self.rotor = 0.003 * self.effort * random.uniform(0.5, 1.5, count)
        self.coulomb = self.friction * self.effort * random.uniform(0.5, 1.5, count)
        self.viscous = self.coulomb * random.uniform(0.5, 1.5, count)

    def grasp(self, mass: float, centre: Sequence[float]) -> None:
        """Add a small body to the last link, or with a negative mass take it away."""
        body = pin.Inertia(abs(mass), np.array(centre), 1e-3 * abs(mass) * np.eye(3))
        parameters = self.true.inertias[len(self.names)].toDynamicParameters()
        parameters += np.sign(mass) * body.toDynamicParameters()
        self.true.inertias[len(self.names)] = pin.Inertia.FromDynamicParameters(parameters)

    def rigid(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        """Return the command for a motion, without friction."""
        q = _configuration(self.true, position)
        torque = (
            pin.rnea(self.true, self._data, q, velocity, acceleration) + self.rotor * acceleration
        )
        if self.compensated:
            torque -= pin.computeGeneralizedGravity(self.nominal, self._data, q)
        return torque

    def dry(self, velocity: Array) -> Array:
        return self.coulomb * (1 + 0.4 * np.exp(-np.square(velocity / 0.1)))

    def torque(self, position: Array, velocity: Array, acceleration: Array) -> Array:
        friction = self.viscous * velocity + self.dry(velocity) * np.sign(velocity)
        return self.rigid(position, velocity, acceleration) + friction

    def mass_matrix(self, position: Array) -> Array:
        q = _configuration(self.true, position)
        return pin.crba(self.true, self._data, q) + np.diag(self.rotor)

    def linearised(self, position: Array) -> tuple[Array, Array, Array]:
        """Return the inertia, the damping and the stiffness at rest."""
        zero, steps = 0 * position, 1e-5 * np.eye(len(position))
        ahead, behind = (
            np.column_stack([self.rigid(position + side * step, zero, zero) for step in steps])
            for side in (1, -1)
        )
        return self.mass_matrix(position), np.diag(self.viscous), (ahead - behind) / 2e-5

    def run(
        self,
        start: Array,
        seconds: float,
        law: Callable[[float, Array, Array], Array],
        push: Callable[[float], Array] | None = None,
    ) -> Samples:
        """Return the samples under `law(time, position, velocity)`, from rest at `start`."""
        q, v, friction, last = start.copy(), 0 * start, 0 * start, None
        times = self.period * np.arange(round(seconds / self.period))
        pending = deque([self.rigid(q, v, v)] * self.lag_samples)
        positions, commands = [], []
        if self.resonance:
            stiffness, damping = self.springs(start)
            twist, spin = pending[0] / stiffness, 0 * start
        for time in times:
            seen = np.round(q / self.step) * self.step
            speed = 0 * q if last is None else (seen - last) / self.period
            positions.append(last := seen)
            commands.append(np.clip(law(time, seen, speed), -self.effort, self.effort))
            pending.append(commands[-1])
            drive, outside = pending.popleft(), push(time) if push else 0.0
            if self.resonance:
                passed = stiffness * (twist + self.period * (spin - v) / 2) + damping * (spin - v)
                links = self.mass_matrix(q) - np.diag(self.rotor)
                net = passed + outside - self.rigid(q, v, 0 * v)
                after = v + self.period * np.linalg.solve(links, net)
                turned = self._driven(
                    spin, drive - passed, np.diag(self.period / self.rotor), friction
                )
                twist, spin = twist + self.period * (spin + turned - v - after) / 2, turned
            else:
                net = drive + outside - self.rigid(q, v, 0 * v)
                after = self._driven(
                    v, net, self.period * np.linalg.inv(self.mass_matrix(q)), friction
                )
            q, v = q + self.period * (v + after) / 2, after
        return Samples(times, np.array(positions), np.array(commands))

    def _driven(self, velocity: Array, net: Array, mobility: Array, friction: Array) -> Array:
        """Return the velocity a period later, and update `friction`: it stops a joint if it can."""
        after = velocity + mobility @ (net - self.viscous * velocity - friction)
        for j, most in enumerate(self.dry(velocity).tolist()):
            wanted = min(max(friction[j] + after[j] / mobility[j, j], -most), most)
            after -= mobility[j] * (wanted - friction[j])
            friction[j] = wanted
        return after

    def springs(self, position: Array) -> tuple[Array, Array]:
        """Return stiffnesses and dampings for the resonance at this pose, damped by 0.03."""
        link = 1 / np.linalg.inv(self.mass_matrix(position) - np.diag(self.rotor)).diagonal()
        reduced, rate = self.rotor * link / (self.rotor + link), 2 * np.pi * self.resonance
        return reduced * rate**2, 0.06 * reduced * rate

    def follow(self, path: Path, seconds: float, shake: float = 0.0) -> Samples:
        """Follow `path` under a PD law and the true weight, with random ± `shake` of the effort."""
        start, random = path(0.0)[0], np.random.default_rng(self.seed)
        kp, kd = self.gains(start)
        count = round(seconds / self.period) // 2 + 1
        signal = shake * self.effort * random.choice([-1, 1], (count, len(start)))

        def law(time: float, position: Array, velocity: Array) -> Array:
            q, v, _ = path(time)
            feedback = kp * (q - position) + kd * (v - velocity)
            return self.rigid(q, 0 * v, 0 * v) + feedback + signal[round(time / self.period) // 2]

        return self.run(start, seconds, law)

    def gains(self, position: Array) -> tuple[Array, Array]:
        """Return a kp and a kd that hold the arm near this pose, with about `bandwidth` rad/s."""
        lightest = 1 / np.linalg.inv(self.mass_matrix(position)).diagonal()
        return max(self.bandwidth, 10.0) ** 2 * lightest, 5 / 3 * self.bandwidth * lightest


def _configuration(model: pin.Model, position: Array) -> Array:
    """Pinocchio stores a continuous joint's angle as its cosine and sine."""
    return position if model.nq == model.nv else pin.integrate(model, pin.neutral(model), position)


def waves(lower: Array, upper: Array, seed: int, fastest: float = 3.5) -> Path:
    """Return a sum of sines for each joint that starts at rest and stays between the bounds."""
    random = np.random.default_rng(seed)
    shares = np.array([0.15, 0.3, 0.55, 1.0])[:, None]
    rates = fastest * shares * random.uniform(0.75, 1.0, (4, len(lower)))
    sizes = np.array([0.35, 0.3, 0.2, 0.15])[:, None] * (upper - lower) / 2
    sizes = sizes * random.choice([-1, 1], rates.shape)

    def path(time: float) -> tuple[Array, Array, Array]:
        cosine, sine = sizes * np.cos(rates * time), sizes * np.sin(rates * time)
        speed, acceleration = -(rates * sine).sum(axis=0), -(rates**2 * cosine).sum(axis=0)
        return (lower + upper) / 2 + cosine.sum(axis=0), speed, acceleration

    return path
