"""Stops and road distances from CSV files, workbooks and data frames."""
