"""The motion that the learner learns from."""
