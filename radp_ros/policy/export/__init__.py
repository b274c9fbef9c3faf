"""Policies as source code."""
