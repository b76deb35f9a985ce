"""Labeling, fixing and enumeration of routes."""
