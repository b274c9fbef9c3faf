"""References for the joints to follow."""
