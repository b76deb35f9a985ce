"""Tries a family of rows against every solution of many small instances."""
