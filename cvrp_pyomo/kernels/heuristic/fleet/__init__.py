"""Ruin and recreate for several types of vehicles and optional stops."""
