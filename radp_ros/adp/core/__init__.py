"""Bases, windows, Θ rows and policy iteration."""
