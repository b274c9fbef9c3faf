"""The parts of `learner_node`."""
