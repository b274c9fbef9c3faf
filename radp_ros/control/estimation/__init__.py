"""The state, the load and the inertia, estimated while the loop runs."""
