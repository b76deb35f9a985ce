"""Searches for violated rows, for each built-in family."""
