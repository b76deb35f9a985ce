"""Families of rows."""
