"""The single joint, in plain floats for speed.

I θ'' = −m g l cos θ + z + n + w − friction      the link
τ_a z' = gain · command − z                      the actuator
n' = −n/τ_N + z                                  the neural integrator
w' = −a w + b (θ − θ₀) + c θ'                    the hidden spring
"""

import math
from collections.abc import Sequence

from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.mechanics import stops

_LONGEST_STEP = 0.004  # s; Runge-Kutta then errs by less than 1e-5 rad in a swing.
_STEP_IN_PLAY = 0.0002  # s; these steps are of first order, and must resolve the impact.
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
        self._slip = 0.0
        self.configure(sim)

    def configure(self, sim: SimSettings) -> None:
        self._sim = sim
        self._load = sim.load
        self._breakaway = max(sim.stiction, sim.coulomb)
        self._follow = 1 / sim.actuator_time if sim.actuator_time > _INSTANT else 0.0
        self._leak = 1 / sim.integrator_time if sim.integrator_time > _INSTANT else 0.0
        (self._lower,), (self._upper,) = stops(sim, 1)
        stiffness = self._load + abs(sim.hidden_velocity)
        fastest = max(
            self._follow,
            self._leak,
            sim.hidden_decay,
            sim.viscous / (sim.inertia * (sim.motor_share if sim.backlash else 1.0)),
            math.sqrt(stiffness / sim.inertia),
        )
        self._step = min(_LONGEST_STEP, 0.25 / fastest)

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

    def _on_link(self) -> float:
        return self.external[0] - self._load * math.cos(self._angle)

    def _friction(self, speed: float, torque: float) -> float | None:
        """Return the dry friction against `speed`, or against `torque` at rest; None if stuck."""
        if speed == 0.0 and self._breakaway and abs(torque) <= self._breakaway:
            return None
        return math.copysign(self._sim.coulomb, speed or torque)

    def _move(self, demand: float, step: float) -> float:
        """Move motor and link as one body, and return the time that passed."""
        friction = self._friction(self._speed, self._drive() + self._on_link())
        before = self._speed
        state = self._integrate(demand, friction, step)
        if self._breakaway and before * state[1] < 0.0:
            step *= before / (before - state[1])
            angle, _, *rest = self._integrate(demand, friction, step)
            state = (angle, 0.0, *rest)
        self._angle, self._speed, self._torque, self._integrator, self._spring = state
        return step

    def _integrate(self, demand: float, friction: float | None, step: float) -> tuple[float, ...]:
        """Return the state one Runge-Kutta step on. With `friction` None the joint stays still."""
        sim, load, follow, leak = self._sim, self._load, self._follow, self._leak
        mobility = 0.0 if friction is None else 1 / sim.inertia
        constant = self.external[0] - (friction or 0.0)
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
        friction = self._friction(speed, self._drive())
        torque = 0.0 if friction is None else self._drive() - friction - sim.viscous * speed
        motor_inertia = sim.inertia * sim.motor_share
        return torque / motor_inertia, self._on_link() / (sim.inertia - motor_inertia)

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
        if self._breakaway and before * speed < 0.0:
            speed = 0.0
        self._torque, self._integrator, self._spring = self._integrate(demand, 0.0, step)[2:]
        self._speed += link * step
        self._angle += self._speed * step
        self._slip = speed - self._speed
        self._lead += self._slip * step
        if abs(self._lead) >= self._sim.backlash / 2:
            self._lead = math.copysign(self._sim.backlash / 2, self._lead)
            self._speed += self._sim.motor_share * self._slip
            self._slip = 0.0
        return step
