"""Robust adaptive dynamic programming for torque-controlled robot joints."""
