"""The shipped configurations, as the benchmarks use them."""

from dataclasses import dataclass, replace

from benchmarks.joints.optimum import Task, reference_task
from radp_ros.resources import configuration
from radp_ros.settings import Settings
from radp_ros.settings.load import read_values, settings_from, simulation_from
from radp_ros.settings.simulation import SimSettings

CASES = ("reach", "wide", "reach, rig", "wide, rig")
SEEDS = range(10)


def preset(name: str) -> tuple[Settings, SimSettings]:
    """Return a preset's settings and its plant."""
    values = read_values(configuration(name))
    return settings_from(values), simulation_from(values)


@dataclass(frozen=True)
class Case:
    """A plant on which every method is tried, and the task by which all are judged."""

    settings: Settings
    sim: SimSettings
    task: Task


def case(name: str, seed: int = 0, seconds: float | None = None) -> Case:
    """Return one of `CASES`, with the seed in both plant and exploration, and a cap on that."""
    base, _, rig = name.partition(", ")
    settings, sim = preset(base)
    if rig:
        sim = replace(sim, encoder_bits=14, velocity="difference", lag=2 / sim.rate, coulomb=0.05)
    control = replace(settings.control, seed=seed, explore_seconds=seconds)
    settings = replace(settings, control=control)
    return Case(settings, replace(sim, seed=seed), reference_task(base, sim, settings.joints[0]))
