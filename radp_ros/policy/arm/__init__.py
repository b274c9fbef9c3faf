"""The policy of a described arm: a fitted model, and feedback scheduled on it."""
