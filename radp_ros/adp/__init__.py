"""The mathematics, for n states and m inputs."""
