"""The single joint, in plain floats for speed.

I θ'' = −m g l cos θ + z + n + w − friction + cogging + contact
τ_a z' = gain · command − z          the actuator
n' = −n/τ_N + z                      the neural integrator
w' = −a w + b (θ − θ₀) + c θ'        the hidden spring
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.mechanics import stops

_LONGEST_STEP = 0.004  # s; Runge-Kutta then errs by less than 1e-5 rad in a swing.
_STEP_IN_PLAY = 0.0002  # s; these steps are of first order, and must resolve the impact.
_ROUGH_STEP = 0.001  # s, with cogging or friction that changes within a step.
_BOUNCE = math.tau * 25  # rad/s, on an obstacle of no given stiffness: a cobot's link on a table.
_CONTACT_DAMPING = 0.3  # A damping ratio; about two fifths of the speed come back.
_INSTANT = 1e-5  # s; shorter time constants count as zero, or their steps would take for ever.


class SingleJoint:
    """Runge-Kutta steps, cut where the joint stops so that friction can hold it."""

    def __init__(self, sim: SimSettings, target: float, start: float) -> None:
        self.external: Sequence[float] = (0.0,)
        self._target = target
        self._angle, self._speed = start, 0.0
        self._torque = self._integrator = self._spring = 0.0
        # The motor leads the link by `_lead`, and is faster by `_slip` while crossing the play.
        self._lead = math.copysign(sim.backlash / 2, math.cos(start))
        self._slip = self._payload = 0.0
        self._obstacle = sim.obstacle or 0.0
        self._toward = 0.0 if sim.obstacle is None else math.copysign(1.0, sim.obstacle - start)
        self.configure(sim)

    def configure(self, sim: SimSettings) -> None:
        self._sim = self._configured = sim
        self._load = sim.load + self._payload * sim.gravity * sim.length
        self._inertia = sim.inertia + self._payload * sim.length**2
        self._motor_inertia = sim.inertia * sim.motor_share
        self._hardness = sim.obstacle_stiffness or sim.inertia * _BOUNCE**2
        parted = sim.backlash or sim.resonance
        struck = sim.inertia - self._motor_inertia if parted else sim.inertia
        self._cushion = 2 * _CONTACT_DAMPING * math.sqrt(self._hardness * struck)
        self._breakaway = max(sim.stiction, sim.coulomb)
        self._sticks = bool(self._breakaway or sim.load_friction)
        self._follow = 1 / sim.actuator_time if sim.actuator_time > _INSTANT else 0.0
        self._leak = 1 / sim.integrator_time if sim.integrator_time > _INSTANT else 0.0
        (self._lower,), (self._upper,) = stops(sim, 1)
        stiffness = self._load + abs(sim.hidden_velocity) + sim.cogging * sim.cogging_cycles
        fastest = max(
            self._follow,
            self._leak,
            sim.hidden_decay,
            sim.viscous / (self._motor_inertia if parted else sim.inertia),
            math.sqrt(self._hardness / struck) * abs(self._toward),
            math.sqrt(stiffness / sim.inertia),
        )
        rough = sim.cogging or sim.stribeck or sim.load_friction
        self._step = min(_ROUGH_STEP if rough else _LONGEST_STEP, 0.25 / fastest)

    def scale_friction(self, factor: float) -> None:
        kinds, sim = ("coulomb", "stiction", "viscous", "load_friction"), self._configured
        self._reconfigure(replace(sim, **{kind: factor * getattr(sim, kind) for kind in kinds}))

    def _reconfigure(self, sim: SimSettings) -> None:
        configured = self._configured
        self.configure(sim)
        self._configured = configured

    def carry(self, mass: float) -> None:
        self._payload = mass
        self._reconfigure(self._sim)

    def contact(self) -> float:
        return self._pressing(self._angle, self._speed)

    def place(
        self,
        position: Sequence[float],
        velocity: Sequence[float],
        command: Sequence[float],
        hidden: float,
    ) -> None:
        self._angle, self._speed, self._slip = float(position[0]), float(velocity[0]), 0.0
        self._torque = self._sim.actuator_gain * command[0]
        self._spring = 0.0
        self._integrator = self._torque / self._leak if self._leak else 0.0
        if self._leak:
            self._integrator += hidden
        else:
            self._spring += hidden

    def links(self) -> tuple[Sequence[float], Sequence[float]]:
        return (self._angle,), (self._speed,)

    def motors(self) -> tuple[Sequence[float], Sequence[float], Sequence[float]]:
        return (self._angle + self._lead,), (self._speed + self._slip,), (self._drive(),)

    def holding_torque(self, position: Sequence[float]) -> Sequence[float]:
        sim = self._sim
        spring = sim.hidden_position * (position[0] - self._target) / sim.hidden_decay
        gain = sim.actuator_gain * (1 + (sim.integrator_time if self._leak else 0.0))
        return ((self._load * math.cos(position[0]) - spring) / gain,)

    def advance(self, command: Sequence[float], duration: float) -> None:
        demand = self._sim.actuator_gain * command[0]
        if not self._follow:
            self._torque = demand
        while duration > 1e-12:
            if self._sim.backlash and not self._engaged():
                duration -= self._cross_play(demand, min(duration, self._step, _STEP_IN_PLAY))
            else:
                duration -= self._move(demand, min(duration, self._step))
            if not self._lower <= self._angle <= self._upper:
                self._angle = min(max(self._angle, self._lower), self._upper)
                self._speed, self._slip = 0.0, self._slip + self._speed if self._slip else 0.0

    def _drive(self) -> float:
        return self._torque + self._integrator + self._spring

    def _on_motor(self) -> float:
        return self._drive() + self._cogging(self._angle + self._lead)

    def _outside(self, angle: float, speed: float) -> float:
        """Return the torque of the world on the link."""
        torque = self.external[0] - self._load * math.cos(angle)
        return torque - self._toward * self._pressing(angle, speed) if self._toward else torque

    def _pressing(self, angle: float, speed: float) -> float:
        depth = self._toward * (angle - self._obstacle)
        if depth <= 0.0:
            return 0.0
        return max(self._hardness * depth + self._cushion * self._toward * speed, 0.0)

    def _cogging(self, rotor: float) -> float:
        return self._sim.cogging * math.sin(self._sim.cogging_cycles * rotor)

    def _dry(self, speed: float) -> float:
        """Return the size of the dry friction; at rest, the most that it can hold."""
        sim = self._sim
        peak = math.exp(-((speed / sim.stribeck) ** 2)) if sim.stribeck else float(speed == 0.0)
        loaded = sim.load_friction * abs(self._torque)
        return sim.coulomb + (self._breakaway - sim.coulomb) * peak + loaded

    def _friction(self, speed: float, torque: float) -> float | None:
        """Return the dry friction against `speed`, or against `torque` at rest; None if stuck."""
        if not self._sticks:
            return 0.0
        if speed == 0.0 and abs(torque) <= self._dry(0.0):
            return None
        return math.copysign(self._dry(speed or math.ulp(0.0)), speed or torque)

    def _move(self, demand: float, step: float) -> float:
        """Move motor and link as one body, and return the time that passed."""
        friction = self._friction(
            self._speed, self._on_motor() + self._outside(self._angle, self._speed)
        )
        before = self._speed
        state = self._integrate(demand, friction, step)
        if self._sticks and before * state[1] < 0.0:
            step *= before / (before - state[1])
            angle, _, *rest = self._integrate(demand, friction, step)
            state = (angle, 0.0, *rest)
        self._angle, self._speed, self._torque, self._integrator, self._spring = state
        return step

    def _integrate(self, demand: float, friction: float | None, step: float) -> tuple[float, ...]:
        """Return the state one Runge-Kutta step on. With `friction` None the joint stays still."""
        sim, load, follow, leak = self._sim, self._load, self._follow, self._leak
        mobility = 0.0 if friction is None else 1 / self._inertia
        constant, rough = self.external[0] - (friction or 0.0), sim.cogging or self._toward
        viscous, target = sim.viscous, self._target
        a, b, c = sim.hidden_decay, sim.hidden_position, sim.hidden_velocity
        x = x0 = self._angle
        v = v0 = self._speed
        z = z0 = self._torque
        n = n0 = self._integrator
        w = w0 = self._spring
        sx = sv = sz = sn = sw = 0.0
        for weight, reach in ((1.0, step / 2), (2.0, step / 2), (2.0, step), (1.0, 0.0)):
            dv = (z + n + w + constant - viscous * v - load * math.cos(x)) * mobility
            if rough:
                dv += (
                    self._cogging(x + self._lead) - self._toward * self._pressing(x, v)
                ) * mobility
            dz = follow * (demand - z)
            dn = z - leak * n if leak else 0.0
            dw = b * (x - target) + c * v - a * w
            sx += weight * v
            sv += weight * dv
            sz += weight * dz
            sn += weight * dn
            sw += weight * dw
            x, v = x0 + reach * v, v0 + reach * dv
            z, n, w = z0 + reach * dz, n0 + reach * dn, w0 + reach * dw
        h = step / 6
        return x0 + h * sx, v0 + h * sv, z0 + h * sz, n0 + h * sn, w0 + h * sw

    def _apart(self) -> tuple[float, float]:
        """Return the accelerations that motor and link would have without each other."""
        sim, speed = self._sim, self._speed + self._slip
        friction = self._friction(speed, self._on_motor())
        torque = 0.0 if friction is None else self._on_motor() - friction - sim.viscous * speed
        link = self._outside(self._angle, self._speed) / (self._inertia - self._motor_inertia)
        return torque / self._motor_inertia, link

    def _engaged(self) -> bool:
        if self._slip or abs(self._lead) < self._sim.backlash / 2:
            return False
        motor, link = self._apart()
        return (motor - link) * self._lead >= 0.0

    def _cross_play(self, demand: float, step: float) -> float:
        """Move motor and link apart. They meet again without bouncing."""
        motor, link = self._apart()
        before = self._speed + self._slip
        speed = before + motor * step
        if self._sticks and before * speed < 0.0:
            speed = 0.0
        self._torque, self._integrator, self._spring = self._integrate(demand, 0.0, step)[2:]
        self._speed += link * step
        self._angle += self._speed * step
        self._slip = speed - self._speed
        self._lead += self._slip * step
        if abs(self._lead) >= self._sim.backlash / 2:
            self._lead = math.copysign(self._sim.backlash / 2, self._lead)
            self._speed += self._motor_inertia / self._inertia * self._slip
            self._slip = 0.0
        return step
