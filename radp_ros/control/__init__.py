"""What to command now: phases, exploration and limits. It owns no clock and no thread."""
