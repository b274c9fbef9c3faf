"""Joints with springs, friction and uneven delay."""
