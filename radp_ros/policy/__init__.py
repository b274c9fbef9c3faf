"""What was learned, its file and its exports."""
