"""Families of route columns."""
