"""The control of an arm with a description: one law, over the whole workspace."""
