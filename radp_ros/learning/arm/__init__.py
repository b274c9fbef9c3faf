"""From a described arm's samples to an accepted policy, by way of a fitted model."""
