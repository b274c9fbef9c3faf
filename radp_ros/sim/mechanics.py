"""What the rig needs from a simulated mechanism."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

from radp_ros.settings.simulation import SimSettings


class Mechanics(Protocol):
    """Bodies, friction and actuators. Every sequence holds one value per joint."""

    external: Sequence[float]
    """A torque from outside, on the link, that no sensor shows."""

    def configure(self, sim: SimSettings) -> None:
        """Take new constants and keep the state."""

    def scale_friction(self, factor: float) -> None:
        """Make all friction, a model file's too, `factor` times what was configured."""

    def place(
        self,
        position: Sequence[float],
        velocity: Sequence[float],
        command: Sequence[float],
        hidden: float,
    ) -> None:
        """Restart from a state, settled under `command` but for `hidden` N·m in Δ."""

    def advance(self, command: Sequence[float], duration: float) -> None:
        """Move for `duration` seconds under a constant command."""

    def links(self) -> tuple[Sequence[float], Sequence[float]]:
        """Return the true position and velocity."""

    def motors(self) -> tuple[Sequence[float], Sequence[float], Sequence[float]]:
        """Return position, velocity and torque, as perfect sensors at the motor would."""

    def carry(self, mass: float) -> None:
        """Hold a payload of `mass` kg from now on, in place of any earlier one."""

    def contact(self) -> float:
        """Return how hard it presses on an obstacle: N·m for the single joint, N for an arm."""

    def holding_torque(self, position: Sequence[float]) -> Sequence[float]:
        """Return the steady command that holds `position` with no help from friction."""


def spring_constants(sim: SimSettings, motor: Any, link: Any) -> tuple[Any, Any]:
    """Return the stiffness and damping that give two inertias the resonance that `sim` asks for."""
    reduced, rate = motor * link / (motor + link), math.tau * sim.resonance
    return reduced * rate**2, 2 * sim.spring_damping * reduced * rate


def stops(sim: SimSettings, joints: int) -> tuple[Sequence[float], Sequence[float]]:
    """Return the lower and the upper hard stops, infinite where there are none."""
    return sim.lower_stops or (-math.inf,) * joints, sim.upper_stops or (math.inf,) * joints
