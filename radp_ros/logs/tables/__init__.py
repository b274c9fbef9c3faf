"""CSV files, as people and programs save them."""
