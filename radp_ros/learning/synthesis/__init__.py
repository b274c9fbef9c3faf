"""From prepared data to candidate laws."""
