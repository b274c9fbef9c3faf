"""The shipped configurations, as the benchmarks use them."""

from radp_ros.resources import configuration
from radp_ros.settings import Settings
from radp_ros.settings.load import read_values, settings_from, simulation_from
from radp_ros.settings.simulation import SimSettings


def preset(name: str) -> tuple[Settings, SimSettings]:
    """Return a preset's settings and its plant."""
    values = read_values(configuration(name))
    return settings_from(values), simulation_from(values)
