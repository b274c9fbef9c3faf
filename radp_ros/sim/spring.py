"""The single joint with a spring between motor and link, as a harmonic drive or a belt has.

J_m φ'' = z + n + w + cogging − friction − s      the motor
J_l θ'' = s − m g l cos θ + contact               the link
s = k (φ − θ) + d (φ' − θ')                       the spring, slack inside the backlash
"""

import math
from collections.abc import Sequence

from radp_ros.settings.simulation import SimSettings
from radp_ros.sim.joint import SingleJoint
from radp_ros.sim.mechanics import spring_constants

_PHASE_PER_STEP = 0.12  # rad of the resonance; leapfrog then errs by 0.06 % in its frequency.


class SpringyJoint(SingleJoint):
    """Leapfrog steps, which neither feed nor damp the resonance. Friction acts as an impulse."""

    def __init__(self, sim: SimSettings, target: float, start: float) -> None:
        super().__init__(sim, target, start)
        self._wind_up()

    def configure(self, sim: SimSettings) -> None:
        super().configure(sim)
        motor = self._motor_inertia
        self._stiffness, self._damping = spring_constants(sim, motor, sim.inertia - motor)
        self._step = min(self._step, _PHASE_PER_STEP / (math.tau * sim.resonance))

    def place(
        self,
        position: Sequence[float],
        velocity: Sequence[float],
        command: Sequence[float],
        hidden: float,
    ) -> None:
        super().place(position, velocity, command, hidden)
        self._wind_up()

    def advance(self, command: Sequence[float], duration: float) -> None:
        sim, steps = self._sim, math.ceil(duration / self._step - 1e-6)
        step, demand = duration / steps, sim.actuator_gain * command[0]
        half, play, viscous = step / 2, sim.backlash / 2, sim.viscous
        on_motor = step / self._motor_inertia
        on_link = step / (self._inertia - self._motor_inertia)
        left = math.exp(-step * self._follow) if self._follow else 0.0
        left_on_average = (1 - left) / (step * self._follow) if self._follow else 0.0
        hides = self._leak or self._spring or sim.hidden_position or sim.hidden_velocity
        angle, speed = self._angle, self._speed
        rotor, rotor_speed = angle + self._lead, speed + self._slip
        for _ in range(steps):
            angle += half * speed
            rotor += half * rotor_speed
            gap = self._torque - demand
            self._torque, torque = demand + left * gap, demand + left_on_average * gap
            if hides:
                torque += self._hidden(torque, angle, speed, step)
            twist, spring = rotor - angle, 0.0
            if abs(twist) >= play:
                spring = self._stiffness * (twist - math.copysign(play, twist))
                spring += self._damping * (rotor_speed - speed)
            speed += on_link * (spring + self._outside(angle, speed))
            torque += self._cogging(rotor) - spring - viscous * rotor_speed
            free, grip = rotor_speed + on_motor * torque, on_motor * self._dry(rotor_speed)
            rotor_speed = free - math.copysign(grip, free) if abs(free) > grip else 0.0
            angle += half * speed
            rotor += half * rotor_speed
            if not self._lower <= angle <= self._upper:
                angle, speed = min(max(angle, self._lower), self._upper), 0.0
        self._angle, self._speed = angle, speed
        self._lead, self._slip = rotor - angle, rotor_speed - speed

    def _hidden(self, torque: float, angle: float, speed: float, step: float) -> float:
        """Move n and w on by one step, and return their mean sum over it."""
        sim, before = self._sim, self._integrator + self._spring
        if self._leak:
            steady = torque / self._leak
            self._integrator = steady + (self._integrator - steady) * math.exp(-step * self._leak)
        drive = sim.hidden_position * (angle - self._target) + sim.hidden_velocity * speed
        steady = drive / sim.hidden_decay
        self._spring = steady + (self._spring - steady) * math.exp(-step * sim.hidden_decay)
        return (before + self._integrator + self._spring) / 2

    def _wind_up(self) -> None:
        """Twist the spring so that it carries the link."""
        load = self._load * math.cos(self._angle)
        self._lead = load / self._stiffness + math.copysign(self._sim.backlash / 2, load)
