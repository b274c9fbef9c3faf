"""Limits and fault detection."""
