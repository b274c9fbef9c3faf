"""Benchmarks of single joints, and their peers."""
