"""Benchmarks of whole arms and recorded logs."""
