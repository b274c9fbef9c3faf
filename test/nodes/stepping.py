"""Presets for plants in lockstep."""

from benchmarks.graph import lockstep


def quick(preset, changes=None):
    """Return a preset in lockstep at 200 Hz: a test's time goes with its number of states."""
    return lockstep(preset, {"sim.rate": 200.0, **(changes or {})})
