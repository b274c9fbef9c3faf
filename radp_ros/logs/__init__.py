"""Logs of motion: CSV and rosbag2 in, CSV out."""

from radp_ros.logs.options import LogOptions
from radp_ros.logs.read import read_log

__all__ = ["LogOptions", "read_log"]
