"""The manual of release 0.1.0 imported these names from their modules."""

import cvrp_pyomo
from cvrp_pyomo.checker import check
from cvrp_pyomo.instance import Fleet, Instance
from cvrp_pyomo.io import read, write_instance


def test_they_are_the_public_names():
    for one in check, Fleet, Instance, read, write_instance:
        assert one is getattr(cvrp_pyomo, one.__name__)
