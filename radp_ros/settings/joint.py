"""The parameters under each joint's name."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from radp_ros.arrays import Array
from radp_ros.settings.parameter import parameter


@dataclass(frozen=True)
class Joint:
    """One joint's target, limits, cost and initial gains.

    For a prismatic joint, read m for rad and N for N·m.

    Attributes:
        kind: `revolute`, `continuous` or `prismatic`. Only a description gives the last two.
        derived: The fields that the user left to the description. They are NaN until it has come.
    """

    name: str
    target: float = parameter("target", float, "rad", "The position to hold.")
    lower: float = parameter("limits.lower", float, "rad", "Lowest position, never to be passed.")
    upper: float = parameter("limits.upper", float, "rad", "Highest position, never to be passed.")
    max_velocity: float = parameter(
        "limits.velocity", float, "rad/s", "Highest speed, never to be passed.", positive=True
    )
    max_effort: float = parameter(
        "limits.effort", float, "N·m", "Largest torque ever commanded.", positive=True
    )
    region_position: float = parameter(
        "region.position", float, "rad", "± around the target, to learn over.", positive=True
    )
    region_velocity: float = parameter(
        "region.velocity", float, "rad/s", "± around rest, to learn over.", positive=True
    )
    cost_position: float = parameter(
        "cost.position",
        float,
        "1/rad²",
        "Weight q₁ of the position error.",
        positive=True,
        live=True,
    )
    cost_velocity: float = parameter(
        "cost.velocity", float, "s²/rad²", "Weight q₂ of the velocity.", minimum=0.0, live=True
    )
    cost_effort: float = parameter(
        "cost.effort",
        float,
        "1/(N·m)²",
        "Weight r of the torque beyond the holding torque.",
        positive=True,
        live=True,
    )
    kp: float = parameter(
        "initial.kp", float, "N·m/rad", "Stiffness of any gains that hold the joint.", minimum=0.0
    )
    kd: float = parameter("initial.kd", float, "N·m·s/rad", "Damping of those gains.", minimum=0.0)
    initial_effort: float | None = parameter(
        "initial.effort",
        float,
        "N·m",
        "A guess at the torque that carries the load at the start, so that a heavy joint does "
        "not sag.",
        None,
    )
    max_effort_rate: float | None = parameter(
        "limits.effort_rate",
        float,
        "N·m/s",
        "Fastest change of the command. By default it is derived from the effort limit.",
        None,
        positive=True,
    )
    safe_effort: float | None = parameter(
        "safe_effort",
        float,
        "N·m",
        "What goes out, at once, when feedback is lost. By default the last steady holding "
        "torque, since zero drops a loaded arm.",
        None,
    )
    disturbance: str = parameter(
        "disturbance",
        str,
        "",
        "What the driver's `effort` is. `none`: not used. `effort`: a torque sensor that shows "
        "the hidden dynamics Δ. `actuator`: the torque z of a lagging actuator.",
        "none",
        choices=("none", "effort", "actuator"),
    )
    rho: float | None = parameter(
        "rho",
        float,
        "N·m",
        "The redesign's ρ at the target. By default the smallest that covers 1.3 times the gain "
        "of the hidden dynamics, and at least 0.1/√r.",
        None,
        positive=True,
        live=True,
    )
    rho_growth: float = parameter(
        "rho_growth",
        float,
        "",
        "Makes ρ grow with the state: ρ(|x|²) = rho + rho_growth·|x|².",
        0.0,
        minimum=0.0,
        live=True,
    )
    uncertainty_gain: float | None = parameter(
        "uncertainty.gain",
        float,
        "N·m",
        "A bound on the hidden dynamics: their L2 gain from √Q to Δ. By default it is estimated "
        "where `disturbance` is `effort`.",
        None,
        minimum=0.0,
        live=True,
    )
    scale: float = parameter(
        "scale", float, "1/(N·m)", "Driver units per N·m at the joint.", 1.0, positive=True
    )
    sign: int = parameter(
        "sign",
        int,
        "",
        "−1 if a positive command lowers the reported position.",
        1,
        choices=(1, -1),
    )
    workspace_lower: float | None = parameter(
        "workspace.lower",
        float,
        "rad",
        "With a description: the lowest position to learn over. Needed in order to explore; from "
        "a log, by default the log's range.",
        None,
    )
    workspace_upper: float | None = parameter(
        "workspace.upper", float, "rad", "The highest such position.", None
    )
    kind: str = "revolute"
    derived: tuple[str, ...] = ()

    @property
    def unit(self) -> str:
        return "m" if self.kind == "prismatic" else "rad"

    @property
    def effort_unit(self) -> str:
        return "N" if self.kind == "prismatic" else "N·m"

    @property
    def workspace(self) -> tuple[float, float] | None:
        lower, upper = self.workspace_lower, self.workspace_upper
        return None if lower is None or upper is None else (lower, upper)


def column(joints: Sequence[Joint], field: str) -> Array:
    """Return one field of every joint, as floats."""
    return np.array([getattr(joint, field) for joint in joints], dtype=float)
