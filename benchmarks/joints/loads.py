"""Loads that depend on the angle, and that no method is told of.

Each maps the position error in rad to a torque in N·m against the motor, and is 0 at the target.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Load = Callable[[Any], Any]


def no_load(error: Any) -> Any:
    return 0.0 * error


def stiffening_spring(error: Any) -> Any:
    return error**3


def cable(error: Any) -> Any:
    """Slack up to 0.4 rad, and 5 N·m/rad beyond, with a knee of 0.05 rad."""
    return 0.25 * (np.logaddexp(0, (error - 0.4) / 0.05) - np.logaddexp(0, -8.0))


def cogging(error: Any) -> Any:
    return 0.2 * np.sin(12 * error)


def slope(load: Load, error: Any) -> Any:
    """Return the load's stiffness in N·m/rad."""
    return (load(error + 1e-5) - load(error - 1e-5)) / 2e-5
