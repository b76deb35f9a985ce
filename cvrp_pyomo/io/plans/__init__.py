"""Solutions as .sol, JSON and CSV files."""
