"""What the demo says about the controller, wherever that runs."""

from radp_ros.errors import NotLearnable

_DOING = {
    "approach": "Finding the holding torque",
    "explore": "Exploring: {explored:.1f} s, {coverage:.0%} of the region covered",
    "solve": "Iterating on {explored:.1f} s of motion",
    "settle": "Waiting to enter the region of attraction",
    "run": "Running the learned policy",
}


def doing(phase: str, explored: float, coverage: float) -> str:
    """Return a line of progress."""
    return _DOING.get(phase, "Starting").format(explored=explored, coverage=coverage)


def gave_up(phase: str, cause: str) -> NotLearnable:
    """Return the error for a controller that has come to `hold` or `fault`."""
    return NotLearnable(phase, f"{cause.rstrip('.')}.", retry=False)
