"""Whether a run kept to its limits, judged on the plant's true motion."""

import numpy as np

from radp_ros.settings import Settings, column
from radp_ros.sim.trace import Trace


def limits_passed(trace: Trace, settings: Settings) -> list[str]:
    """Return the limits that were passed, as in `elbow.velocity`."""
    lower, upper, speed, effort = (
        column(settings.joints, field) for field in ("lower", "upper", "max_velocity", "max_effort")
    )
    beyond = {
        "lower": trace.position < lower,
        "upper": trace.position > upper,
        "velocity": np.abs(trace.velocity) > speed,
        "effort": np.abs(trace.torque) > effort,
    }
    return [
        f"{settings.names[joint]}.{limit}"
        for limit, passed in beyond.items()
        for joint in np.flatnonzero(passed.any(axis=0))
    ]
