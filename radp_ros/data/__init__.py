"""Samples, ready to use."""
