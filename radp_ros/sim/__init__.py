"""Simulated joints and their sensors. Nothing that learns or controls may import this."""

from radp_ros.sim.rig import Plant, make_plant
from radp_ros.sim.sensors import Sensed

__all__ = ["Plant", "Sensed", "make_plant"]
