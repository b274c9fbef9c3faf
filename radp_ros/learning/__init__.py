"""From samples to an accepted policy."""
