"""The pages of an arm with a description."""
