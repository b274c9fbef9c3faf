"""Described arms that follow trajectories."""
