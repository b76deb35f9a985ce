"""The work at one node: pricing, bounding, solutions, reduction and cuts."""
