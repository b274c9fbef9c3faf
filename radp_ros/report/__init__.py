"""The HTML report: one self-contained page of plots and tables."""
