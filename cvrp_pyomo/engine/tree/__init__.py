"""Branching, the order of nodes, and nodes in other processes."""
