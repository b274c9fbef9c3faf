"""The checks that data and laws must pass."""
