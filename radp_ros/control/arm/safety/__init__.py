"""Faults of a described arm, and the ways in which it gives way."""
