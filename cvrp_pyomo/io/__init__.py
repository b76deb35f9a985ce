"""Instances and solutions, from files and to files."""

from cvrp_pyomo.io.graph import from_graph as from_graph
from cvrp_pyomo.io.output import ensure_writable as ensure_writable
from cvrp_pyomo.io.output import write_atomically as write_atomically
from cvrp_pyomo.io.plans.solutions import read_solution as read_solution
from cvrp_pyomo.io.plans.solutions import write_solution as write_solution
from cvrp_pyomo.io.reader import from_frame as from_frame
from cvrp_pyomo.io.reader import read as read
from cvrp_pyomo.io.source import PathLike as PathLike
from cvrp_pyomo.io.tsplib.writer import instance_text as instance_text
from cvrp_pyomo.io.tsplib.writer import write_instance as write_instance
