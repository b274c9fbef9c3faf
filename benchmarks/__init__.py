"""Measurements of radp_ros against independent optima and against other methods."""
