"""Labeling over routes: arrays in, arrays out."""
