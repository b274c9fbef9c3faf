"""Described arms that follow trajectories, and work in a cell."""
