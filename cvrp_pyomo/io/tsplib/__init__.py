"""Instances in the TSPLIB format."""
