"""Instances and solutions, from files and to files."""

from cvrp_pyomo.io.graph import from_graph
from cvrp_pyomo.io.output import ensure_writable, write_atomically
from cvrp_pyomo.io.plans.solutions import (
    Solution,
    read_solution,
    solution_suffix,
    solution_text,
    write_solution,
)
from cvrp_pyomo.io.reader import from_frame, read
from cvrp_pyomo.io.source import PathLike
from cvrp_pyomo.io.tsplib.writer import instance_text, write_instance

__all__ = [
    "PathLike",
    "Solution",
    "ensure_writable",
    "from_frame",
    "from_graph",
    "instance_text",
    "read",
    "read_solution",
    "solution_suffix",
    "solution_text",
    "write_atomically",
    "write_instance",
    "write_solution",
]
