"""Models of the joints, identified from samples."""
