"""Fleets so full that hardly any set of clients is a route."""
