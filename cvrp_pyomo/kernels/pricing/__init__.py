"""Labeling, fixing and enumeration of routes, and a Lagrangian bound."""
