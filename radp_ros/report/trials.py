"""Motions of the simulated plant under the laws that the report compares."""

from dataclasses import dataclass, replace

import numpy as np

from radp_ros.arrays import Array
from radp_ros.learning.result import Result
from radp_ros.policy.law import Law
from radp_ros.policy.operating_point import OperatingPoint
from radp_ros.policy.policy import Policy
from radp_ros.report.animation import Film
from radp_ros.report.canvas import BLUE, GREY
from radp_ros.settings import Settings, column
from radp_ros.settings.simulation import SimSettings
from radp_ros.sim import rollout as plants

_FRAMES = 60  # The browser interpolates between them.
_COMPARISON_SECONDS = 6.0  # Long enough for a slowly unstable law to leave the plot.
_COMPARISON_OFFSET = 0.3  # rad; small enough that the effort limit plays no part.


@dataclass(frozen=True, eq=False)
class Trial:
    """A motion under the law called `name`."""

    name: str
    motion: plants.Rollout

    @property
    def label(self) -> str:
        cost = self.motion.cost
        return f"{self.name} ({f'cost {cost:.4g}' if np.isfinite(cost) else 'diverges'})"


def reaches(settings: Settings, sim: SimSettings, result: Result) -> list[Trial]:
    """Return the same reach under the initial gains, after two iterations and at the end."""
    settings = replace(settings, joints=result.policy.point.joints)
    laws = {
        "initial gains": plants.initial_law(sim, settings),
        "û after two iterations": _of_x(result.policy.point, result.law_after(2)),
        "learned u_ro": plants.policy_law(result.policy, robust=True),
    }
    return [Trial(name, plants.papers_reach(sim, settings, law)) for name, law in laws.items()]


def filmed(settings: Settings, sim: SimSettings, shown: list[Trial]) -> tuple[list[Film], float]:
    """Return the first and the last trial, each over the target pose, and their duration."""
    seconds = max(trial.motion.time[-1] for trial in shown)
    target = plants.skeletons(sim, settings, column(settings.joints, "target")[None])
    films = []
    for trial, colour in ((shown[0], GREY), (shown[-1], BLUE)):
        frames = np.searchsorted(trial.motion.time, np.linspace(0, seconds, _FRAMES))
        arm = plants.skeletons(sim, settings, trial.motion.position.take(frames, 0, mode="clip"))
        films.append(Film(trial.label, colour, arm, target))
    return films, seconds


def laws_compared(settings: Settings, sim: SimSettings, policy: Policy) -> list[Trial]:
    """Return each law's recovery, the robust one last; none if the plant hides nothing much."""
    point = policy.point
    if len(point.joints) > 1:
        return []
    settings = replace(settings, joints=point.joints)
    laws = {"initial gains": plants.initial_law(sim, settings)}
    if point.region.virtual is not None:
        laws["matched law, blind to the actuator"] = _of_x(point, point.region.virtual)
        laws["simple backstepping"] = plants.policy_law(policy, robust=False)
        laws["robust backstepping u_ro1"] = plants.policy_law(policy, robust=True)
    elif sim.hidden_position or sim.hidden_velocity:
        laws["optimal û"] = plants.policy_law(policy, robust=False)
        laws["robust u_ro"] = plants.policy_law(policy, robust=True)
    else:
        return []
    offset = [min(_COMPARISON_OFFSET, point.joints[0].region_position)]
    return [
        Trial(name, plants.rollout(sim, settings, law, offset, _COMPARISON_SECONDS))
        for name, law in laws.items()
    ]


def _of_x(point: OperatingPoint, law: Law) -> plants.Law:
    def command(position: Array, velocity: Array, effort: Array) -> Array:
        return point.holding_torque + law(np.concatenate([position - point.target, velocity]))

    return command
