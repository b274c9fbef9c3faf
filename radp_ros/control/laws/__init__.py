"""The feedback laws."""
