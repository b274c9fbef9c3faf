"""Described arms in a cell: payloads, pushes, obstacles, jobs, warming and hand guiding."""
